import csv

import openpyxl
import pytest

from jcc_plugin.formats import load_scenario, load_topology, load_workload


@pytest.fixture
def book(tmp_path):
    def write(**sheets):
        workbook = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = workbook.create_sheet(title)
            for row in rows:
                sheet.append(row)
            for cell in (cell for row in sheet.rows for cell in row if cell.value == 0.5):
                cell.number_format = "0%"
        workbook.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write


def test_one_workbook_holds_links_nodes_and_items(book, data):
    files = {"Items": data / "items.csv", "Nodes": data / "nodes.csv", "Links": data / "edges.csv"}
    path = book(**{title: list(csv.reader(f.read_text(encoding="utf-8").splitlines())) for title, f in files.items()})
    expected = load_scenario(files["Links"], workload=load_workload(files["Items"], nodes=files["Nodes"]))
    assert load_scenario(path, workload=load_workload(path, nodes=path)) == expected


def test_numbers_stay_numbers(book):
    path = book(Net=[["Our links"], [], ["from", "to", "rate (Mbps)", "loss (%)"], [7.0, "a, b", 1.125, 0.5]])
    link = load_topology(path).links[0]
    assert (link.a, link.b, link.rate, link.loss) == ("7", "a, b", 1.125e6, 0.5)


def test_a_sheet_may_be_named(book, said, refusal):
    path = book(Old=[["from", "to"], ["p", "q"]], New=[[None, "r", "s"], ["r", 0, 1], ["s", 1, 0]])
    assert load_topology(path).links[0].a == "p"
    assert f"for another, write {path}#New" in said()
    assert load_topology(f"{path}#New").links[0].a == "r"
    assert "did you mean 'New'?" in refusal(load_topology, f"{path}#Neww")


def test_faults_are_named(book, said, refusal):
    path = book(Net=[["from", "to", "rate"], ["p", "q", "=2*3"], ["q", "r", "fast"]])
    assert "line 3: rate:" in refusal(load_topology, path)
    assert "never worked out" in said()
    path.write_bytes(path.read_bytes()[:-30])
    assert "damaged or cut short" in refusal(load_topology, path)
    assert "empty" in refusal(load_topology, book())
