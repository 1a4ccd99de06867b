import pytest

from jcc_plugin.errors import InputError

pytestmark = pytest.mark.usefixtures("either_engine")
ADDRESS = "192.0.2.77"


def logged(request="GET /a HTTP/1.1", status=200, size=100, client=ADDRESS):
    return f'{client} - - [05/Jan/2024:10:00:00 +0000] "{request}" {status} {size}\n'


def noted(trace):
    return "\n".join(trace.notes)


def test_an_object_takes_its_largest_size(read):
    trace = read("id,bytes\na,0\na,10\na,30\nb,0\nc,50\nd,70\nd,-\n")
    assert trace.sizes().tolist() == [240, 400, 400, 560]
    assert trace.sizes(8).tolist() == [240, 8, 400, 560]
    assert all(part in noted(trace) for part in ("varies for 1 object", "0 in 2 requests", "no size for 1 object"))
    with pytest.raises(InputError, match=r"defaults\.items\.size"):
        read("a\nb\n").sizes()


def test_a_bare_size_is_bits_with_a_warning(read):
    text = "time,id,size\n0,a,4096\n"
    assert (read(text).size[0], "read as bits" in noted(read(text))) == (4096, True)
    assert (read(text, size_unit="B").size[0], read(text, size_unit="B").notes) == (32768, ())
    assert read("time,id,size\n0,a,4kB\n").notes == ()


def test_failed_requests_are_left_out(read):
    text = logged() + logged(status=304, size="-") + logged("GET /b HTTP/1.1", 404) + logged("-", 408, 0)
    assert (len(read(text)), read(text).names) == (2, ("/a",))
    assert "left out 2 failed requests" in noted(read(text))
    assert len(read(text, keep_failed=True)) == 4
    assert len(read("id,status\na,0\na,ok\na,503\n")) == 2


def test_methods_count_unless_some_are_chosen(read, refused):
    text = logged() + logged("POST /b HTTP/1.1")
    assert (len(read(text)), "kept 1 request other than GET" in noted(read(text))) == (2, True)
    assert read(text, methods="get").names == ("/a",)
    assert "no column of methods" in refused("a\nb\n", methods="GET")


@pytest.mark.parametrize(
    "times",
    [
        ("1700000000", "1700000001.5"),
        ("1700000000000", "1700000001500"),
        ("1700000000000000", "1700000001500000"),
        ("1700000000000000000", "1700000001500000000"),
        ("-1", "500ms"),
        ("0", "1,5"),
        ("2024-01-31T23:59:59Z", "2024-02-01T01:00:00.5+01:00"),
        ("2024/01/31 10:00", "2024/01/31 10:00:01,5"),
        ("25/01/2024 10:00:00", "25/01/2024 10:00:01.5"),
        ("1/25/2024 11:59:59 AM", "1/25/2024 12:00:00.5 PM"),
        ("31/01/2024 23:59:59", "01/02/2024 00:00:00.5"),
        ("01/31/2024 23:59:59", "02/01/2024 00:00:00.5"),
        ("01.02.2024 23:59:59", "02.02.2024 00:00:00.5"),
        ("Wed, 31 Jan 2024 10:00:00 GMT", "January 31, 2024 10:00:01.5"),
    ],
)
def test_times(times, read):
    assert read("time;id\n{};a\n{};a\n".format(*times)).times.tolist() == pytest.approx([0, 1.5], abs=1e-6)


def test_dates_in_doubt(read, refused):
    text = "time,id\n01/01/2024,a\n01/02/2024,a\n"
    assert "line 3: time: which of its numbers is the month is unclear" in refused(text)
    assert [read(text, dates=order).times[1] / 86400 for order in ("day-first", "month-first")] == [31, 1]
    assert "some dates have the day first" in refused("time,id\n25/01/2024,a\n01/25/2024,a\n")


def test_stated_units_speed_and_rows(read):
    text = "time,id\n1700000000000,a\n1700000002000,b\n1700000009000,c\n"
    trace = read(text, time_unit="us", speed=2, rows=2)
    assert (trace.names, trace.times[1], trace.length) == (("a", "b"), *(pytest.approx(v, 1e-3) for v in (1e-3, 2e-3)))


def test_rows_are_sorted_and_ties_keep_their_order(read):
    trace = read("time,id\n5,a\n3,b\n,c\n3,d\n")
    assert ([trace.names[k] for k in trace.content], trace.line.tolist()) == (list("bcda"), [3, 4, 5, 2])
    assert (trace.times.tolist(), trace.length) == ([0, 0, 0, 2], 3)


def test_columns_of_items(read, refused):
    trace = read("id,sink,source,requests,min_fraction\na,u,o,3,25%\na,,,,\nb,v,,0,\n")
    assert (trace.weight.tolist(), trace.requests, trace.floor[0]) == ([3, 1, 0], 4, 0.25)
    assert (trace.client.tolist(), trace.server.tolist()) == ([0, -1, 1], [0, -1])
    assert "line 3: source: this item has another in line 2" in refused("id,source\na,o\na,p\n")
    assert "line 2: requests: must be a whole number" in refused("id,requests\na,1.5\n")
    assert "did you mean 'size'" in noted(read("time,id,szie\n0,a,1\n"))


def test_a_few_bad_lines_are_skipped_and_named(read, refused):
    bad = f"{ADDRESS} - - [05/Jan\n" + logged().replace("Jan", "Jxn") + "\0\0\0\n"
    trace = read(logged() * 200 + bad + logged() * 200)
    assert len(trace) == 400
    assert "skipped 3 unreadable lines (line 201: this is not a line of a web server's log; also 202, 203)" in noted(
        trace
    )
    assert "line 11: this is not a line" in refused(logged() * 10 + bad)
    assert len(read(logged() * 10 + bad, bad_lines="50%")) == 10


def test_a_stray_quotation_mark_spoils_only_its_line(read):
    assert len(read("time,id\n" + '0,"a\n' + "1,b\n" * 200)) == 200


@pytest.mark.parametrize("client", [ADDRESS, "2001:db8::7", "pc7.example.org"])
def test_no_address_is_kept(client, read, refused, plain):
    trace = read(logged(f"GET /who?ip={client}&next=x%3D{client} HTTP/1.1", client=client))
    assert trace.names == ("/who?ip=(client 1)&next=x%3D(client 1)",)
    assert client not in str(plain(trace))
    for text in (f"time,id\n{client},a\n", f"id,size\na,{client}\n", f"id,src\na,{client}\na,b\n", f"{client} a b\n"):
        assert client not in refused(text)
