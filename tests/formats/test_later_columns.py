"""Release 0.1.0 ignored columns whose headings have since become keys."""

import pytest

from jcc_plugin import load_scenario, load_workload

ITEMS = "id,source,sink,size,requests", "x,a,b,800,3", "y,b,a,1600,2"
NODES = "id,cache,min_ratio", "a,100,0.5", "b,200,0.25"


@pytest.fixture
def read(file):
    def scenario(items=ITEMS, nodes=NODES):
        workload = load_workload(file("items.csv", "\n".join(items)), nodes=file("nodes.csv", "\n".join(nodes)))
        return load_scenario(file("net.csv", "a,b,rate,delay\na,b,1Mbps,1ms\n"), workload=workload)

    return scenario


def beside(table, *cells):
    return [f"{row},{cell}" for row, cell in zip(table, cells, strict=True)]


@pytest.mark.parametrize(
    "cells",
    [
        ("data", "temperature", "video"),
        ("data (type)", "1", "2"),
        ("profile", "main", "high"),
        ("column", "A", "B"),
        ("chunk,chunk_number", "4,1", "8,2"),
        ("max_error,min_psnr", "0.1,30", "none yet,40"),
        ("versions", "1", "3"),
        ("versions", "1", "1"),
        ("persistent", "yes", "sometimes"),
        ("version,persistence,context", "1,high,lab", "2,low,field"),
    ],
    ids=lambda cells: cells[0],
)
def test_unrelated_columns_of_items_are_ignored(read, said, cells):
    assert read(items=beside(ITEMS, *cells)) == read()
    assert f"ignored the columns '{cells[0].split(',')[0]}'" in said()


@pytest.mark.parametrize(
    "cells",
    [
        ("speed", "1.5", "0"),
        ("speed", "1Gbps", "10Gbps"),
        ("speed (m/s),speed (km/h)", "1,3.6", "2,7.2"),
        ("power", "battery", "mains"),
        ("power (dBm)", "-3", "0"),
        ("encodes", "h264", "av1"),
    ],
    ids=lambda cells: cells[0],
)
def test_unrelated_columns_of_nodes_are_ignored(read, said, cells):
    assert read(nodes=beside(NODES, *cells)) == read()
    assert "is not read as a key" in said()


def test_content_alone_names_the_items(read):
    items = beside([ITEMS[0].replace("id", "content"), *ITEMS[1:]], "names", "first", "second")
    assert read(items=items) == read()


def test_they_do_not_make_items_pass_for_nodes(file):
    assert load_workload(file("items.csv", "id,size,speed,power\nx,800,1,2\n")).has_items


def test_columns_that_suit_their_keys_are_read(read):
    scenario = read(
        beside(ITEMS, "persistent,versions", "yes,1 0.5", "no,1"), beside(NODES, "speed,power", "0.5,2mW", "1,")
    )
    assert [(item.persistent, item.versions) for item in scenario.items] == [(True, (1, 0.5)), (False, (1,))]
    assert [(node.speed, node.power) for node in scenario.nodes] == [(0.5, 0.002), (1, 0)]


def test_a_bad_value_is_an_error_beside_real_data(file, refusal):
    file("readings.csv", "1\n2\n")
    file("items.csv", "id,data,max_error\nx,readings.csv,tiny\n")
    assert "line 2: max_error" in refusal(load_workload, file("a.toml", "items = 'items.csv'"))
    file("nodes.csv", "id,power\na,battery\n")
    workload = file("b.toml", "nodes = 'nodes.csv'\n[defaults.items]\ndata = 'readings.csv'")
    assert "line 2: power" in refusal(load_workload, workload)
