import bz2
import gzip
import io
import lzma
import struct
import sys
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from jcc_plugin.formats.traces import read_trace, stream

# Each holds 7, 9 and 7 again, at 0, 1 and 4 seconds, of 100 and 50 bytes.
REQUESTS = ((0, 7, 100), (1, 9, 50), (4, 7, 100))
FORMS = {
    "common": ("", '192.0.2.1 - - [05/Jan/2024:10:00:0{t} +0000] "GET {id} HTTP/1.1" 200 {size}'),
    "combined": ("", '::1 - a b [05/Jan/2024:10:00:0{t} -0400] "GET {id}" 200 {size} "-" "x \\"y\\" 404 1"'),
    "squid": ("", "170444880{t}.250    12 192.0.2.1 TCP_MISS/200 {size} GET {id} - DIRECT/198.51.100.1 text/html"),
    "webcachesim": ("", "{t} {id} {size}"),
    "lrb": ("", "{t}\t{id}\t{size}\t3\t0"),
    "bare csv": ("", "{t}, {id}, {size}, -1"),
    "resaved": ("sep=;\n", "{t}.0;{id};{size}.0"),
    "libcachesim": ("# time, object, size, next_access_vtime\n", "{t}, {id}, {size}, -1"),
    "printed": ("# time, object, size\n", "{t}, {id}, {size}"),
    "cloudphysics": ("version,time,op,size,lbn\n", "1,563389{t},28,{size},{id}"),
    "twitter": ("", "{t},{id},44,{size},12,get,0"),
    "meta": ("op_time,key,key_size,op,op_count,size,cache_hits,ttl\n", "56472647{t},{id},83,GET,1,{size},1,0"),
    "ibm": ("", "{t}000 REST.GET.OBJECT {id} {size} 0 49"),
    "wikimedia": (
        "relative_unix\thashed_path_query\timage_type\tresponse_size\ttime_firstbyte\n",
        "{t}\t{id}\tjpeg\t{size}\t1.9E-4",
    ),
    "w3c": (
        "#Version: 1.0\n#Fields: date time c-ip cs-method cs-uri-stem sc-status sc-bytes time-taken\n",
        "2024-01-05 10:00:0{t} 192.0.2.1 GET {id} 200 {size} 15",
    ),
    "quoted": ('"","timestamp","obj_id","bytes"\n', '"1","2024-01-05 10:00:0{t}","{id}",{size}'),
    "spreadsheet": ("My trace\n\nTime (ms);Item;Size\n;;kB\n", '{t}000;="{id}";0,{size:03}0'),
    "spaced": ("# time id size_bytes\n", "  {t}   {id}.0  {size} "),
}


def text_of(form):
    header, line = FORMS[form]
    return header + "".join(line.format(t=t, id=name, size=size) + "\n" for t, name, size in REQUESTS)


def assert_as_written(trace, names=("7", "9")):
    assert (trace.names, trace.content.tolist()) == (names, [0, 1, 0])
    assert (trace.times.tolist(), trace.length, trace.size.tolist()) == ([0, 1, 4], 6, [800, 400])


@pytest.mark.parametrize("form", FORMS)
def test_text_formats(form, read, either_engine):
    assert_as_written(read(text_of(form)))


@pytest.mark.parametrize("header", ["", "Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime\n"])
def test_a_block_belongs_to_its_disk(header, read, either_engine):
    rows = "".join(f"1281663720{t}0000000,hm,{disk},Read,512,{size},26\n" for t, disk, size in REQUESTS)
    assert_as_written(read(header + rows), ("hm 7 512", "hm 9 512"))


def test_a_virtual_host_is_part_of_the_name_and_not_the_client(read):
    trace = read("".join(f"a.org:80 {line}\n" for line in text_of("common").splitlines()))
    assert_as_written(trace, ("a.org:807", "a.org:809"))
    assert trace.clients.as_nodes({"192.0.2.1": 3}).tolist() == [3]


@pytest.mark.parametrize("header", ["", "obj_id\n", "# a remark\n"])
def test_one_id_a_line(header, read, either_engine):
    trace = read(header + "7\n/a,b\n\n7")
    assert (trace.names, trace.content.tolist(), trace.times, trace.length) == (("7", "/a,b"), [0, 1, 0], None, None)


def test_oracle_general(read, refused, monkeypatch):
    records = b"".join(struct.pack("<IQIq", t, 2**63 + name, size, -1) for t, name, size in REQUESTS)
    monkeypatch.setattr(stream, "CHUNK_BYTES", 50)
    assert_as_written(read(records), (str(2**63 + 7), str(2**63 + 9)))
    assert "record 3: the file is cut short" in refused(records[:-1])


@pytest.mark.parametrize("times", [[0, 1, 4], [datetime(2024, 1, 5, 0, 0, t) for t in (0, 1, 4)], ["0s", "1s", "4s"]])
def test_parquet(times, read, refused):
    frame = pytest.importorskip("polars").DataFrame({"obj_id": [7, 9, 7], "ts": times, "bytes": [100, 50, None]})
    frame.write_parquet(saved := io.BytesIO())
    assert_as_written(read(saved.getvalue()))
    assert_as_written(read(gzip.compress(saved.getvalue())))
    assert "damaged or cut short" in refused(saved.getvalue()[:-20])


@pytest.mark.parametrize("packer", [gzip, bz2, lzma, "zstd"])
def test_compression(packer, read, refused):
    if packer == "zstd":
        packer = pytest.importorskip("backports.zstd" if sys.version_info < (3, 14) else "compression.zstd")
    text = text_of("common").encode()
    packed = packer.compress(text[:100]) + packer.compress(text[100:])
    assert_as_written(read(packed))
    assert "damaged or cut short" in refused(packed[:-9])


def test_the_base_install_reads_text_and_names_the_extra(read, refused, monkeypatch):
    monkeypatch.setitem(sys.modules, "polars", None)
    monkeypatch.setitem(sys.modules, "backports.zstd", None)
    monkeypatch.setattr("jcc_plugin.formats.traces.engines.COLUMNAR_FROM", 0)
    assert_as_written(read(text_of("squid")))
    assert "jcc-plugin[traces]" in refused(b"PAR1\x15\0")
    assert "jcc-plugin[traces]" in refused(b"\x28\xb5\x2f\xfd") or sys.version_info >= (3, 14)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_encodings_and_line_ends(encoding, end, read):
    assert_as_written(read(text_of("quoted").replace("9", "é").replace("\n", end).encode(encoding)), ("7", "é"))


def test_a_stated_encoding(read):
    assert read("time,id\n0,ж\n".encode("cp1251"), "cp1251").names == ("ж",)


def test_blocks_may_end_anywhere(read, plain, monkeypatch, either_engine):
    rows = [f'{k},"n{k % 7}",c{k % 3},{k}kB,"two\r\nlines"' for k in range(40)]
    text = "\r\n".join(["time,id,client,size,remark", *rows, "time,id,client,size,remark", "Total,,,9"])
    whole = read(text)
    assert (len(whole), whole.line[-1]) == (40, 81)
    for size in (101, 257):
        monkeypatch.setattr(stream, "CHUNK_BYTES", size)
        assert plain(read(text)) == plain(whole)


def test_what_is_ambiguous_is_refused_until_keys_settle_it(read, refused):
    rows = "".join(f"x,{size},{name},{t}\n" for t, name, size in REQUESTS)
    assert "columns = {time = 1, id = 2, size = 3}" in refused(rows)
    assert_as_written(read(rows, columns={"time": 4, "id": 3, "size": 2}))
    assert_as_written(
        read("a,b,c,d\n" + rows, columns={"time": "d", "id": "c", "size": "b"}, size_unit="B"), ("7", "9")
    )
    assert_as_written(read("aa,bb,cc,dd\n" + rows, columns={"time": 4, "id": 3, "size": 2}))
    assert len(read(text_of("common"), columns={"client": 0}).clients) == 0
    assert "2 columns with no known headings" in refused("0 7\n1 9\n")
    assert "no known headings" in refused("".join(f"{k * 37 % 11} 8 0 {k}\n" for k in range(40)))
    assert "no known headings" in refused("".join(f"{k * 37 % 11} {k} 512\n" for k in range(40)))
    assert "'id' and 'url' both mean id" in refused("time,id,url\n0,1,a\n")
    assert read("time,id,url\n0,1,a\n", columns={"id": "url"}).names == ("a",)


def test_public_traces():
    folder = Path(__file__).parents[3] / "shared" / "traces"
    if not folder.is_dir():
        pytest.skip("the public traces are not beside the project")
    nasa, shop = read_trace(folder / "nasa_19950701.csv"), read_trace(folder / "cache2k_web07.txt")
    rows = [line.split(",") for line in (folder / "nasa_19950701.csv").read_text().splitlines()[1:]]
    assert [nasa.names[k] for k in nasa.content] == [row[2] for row in rows if int(row[4]) < 400]
    assert np.nanmax(nasa.size) == 8 * max(int(row[5]) for row in rows)
    assert (len(shop), len(shop.names)) == (76_118, 20_484)
