"""Files as people, Windows and spreadsheets save them give the same result as clean ones."""

import bz2
import gzip
import lzma
import unicodedata

import pytest

from benchmarks.reading import WRITERS, random_network, write
from jcc_plugin.formats import load_topology, load_workload

SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "Windows-1252 and CRLF": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "empty lines": lambda text: ("\n" + text.replace("\n", "  \n\n")).encode(),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text).encode(),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0").encode(),
    "code fence": lambda text: f"```text\n{text}```\n".encode(),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode(), preset=0),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_any_encoding_of_any_format(form, data, tmp_path, file):
    clean = [write(random_network(6), tmp_path / name) for name in WRITERS]
    for path in (*clean, *data.glob("scenario.*"), data / "edges.csv"):
        saved = file(f"saved-{path.name}", SAVED_AS[form](path.read_text(encoding="utf-8")))
        assert load_topology(saved) == load_topology(path), path.name


def test_a_code_page_is_said_or_named_or_declared(file, said):
    path = file("e.csv", "source,target\nŁódź,Brno\n".encode("cp1250"))
    assert load_topology(path, encoding="cp1250").nodes[0].id == "Łódź"
    assert not said()
    load_topology(path)
    assert "line 2 is not UTF-8; read as Windows-1252" in said()
    xml = '<?xml version="1.0" encoding="ISO-8859-2"?><graphml><graph><node id="Łódź"/></graph></graphml>'
    assert load_topology(file("g.graphml", xml.encode("iso-8859-2"))).nodes[0].id == "Łódź"


def test_a_stray_byte_leaves_the_rest_utf8(file):
    path = file("e.csv", "source,target\nZürich,Genève\nZürich,K".encode() + b"\xf6ln\n")
    assert [node.id for node in load_topology(path).nodes] == ["Zürich", "Genève", "Köln"]


@pytest.mark.parametrize(
    "text",
    [
        " SOURCE ; Target ; RATE (MBPS) ; Delay [ms]\nZürich;Genève;10;2\nGenève;7;1,5;12,5\n7;São Paulo;2.500;98,25\n",
        "sep=;\nLinks: 2024;;;\n;;;\nNode 1;Node 2;Bandwidth;Latency;;\nZürich;Genève;10 Mbit/s;2 MS;;\n;;;\n"
        "Genève;7;1,5 Mbps;12,5 ms\n7;São Paulo;2,5 Gbps;98,25ms\n",
        'Our links\n\nfrom,to,rate_mbps,delay_ms,note\nZürich,Genève,10,2,"new, fast"\nGenève,7.0,1.5,12.5,\n'
        '="7",São Paulo,"2,500",98.25\nTotal,,2511.5,112.75\n',
        "src\tdst\tbw\tdelay\n\t\t\tms\nZürich\tGenève\t10\t2\nGenève\t7\t1.5\t12.5\n7\tSão Paulo\t2500\t98.25",
        '# a b rate delay\nZürich Genève 1e7 0.002\n# remark\nGenève  7 1.5e6 0.0125\n7 "São Paulo" 2.5e9 0.09825\n',
        "City,Other,Rate,Delay\nZürich,Genève,10mbit,2ms\nGenève,7,1500kbit,12500us\n7,São Paulo,2.5gbit,98.25ms\n",
        "Zürich,Genève,10Mbps,2ms\nGenève,7,12.5ms,1.5Mbps\n7,São Paulo,2.5Gbps,98.25ms\n",
    ],
    ids=["German", "Excel", "title and total", "units row", "spaces", "own headings", "no header"],
)
def test_tables_as_typed(text, data, file):
    assert load_topology(file("links.txt", text)) == load_topology(data / "edges.csv")


def test_a_first_link_is_not_taken_for_a_header(file):
    assert len(load_topology(file("e.csv", "a,b\nb,c\n")).links) == 2
    assert len(load_topology(file("e.csv", "a,b\nx,y\n")).links) == 1


def test_items_as_typed(data, file):
    text = "Demand\nName;Source node;Sink;Size (kB);Requests;Min fraction (%)\n"
    text += "video;7;Zürich;20;30;50\nmap;7;Genève;1,5625;1.200;\n"
    assert load_workload(file("i.csv", text.encode("utf-16"))) == load_workload(data / "items.csv")
