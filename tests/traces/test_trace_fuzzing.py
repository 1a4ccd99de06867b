"""Damaged traces give a sound trace or a clean error, and the same in Python as with Polars.

JCC_FUZZ_ROUNDS makes the run longer.
"""

import gzip
import io
import os
import random
import struct

import numpy as np
import pytest

from jcc_plugin.errors import InputError
from jcc_plugin.formats.traces import engines

ROUNDS = int(os.environ.get("JCC_FUZZ_ROUNDS", "30"))
ADDRESS = "192.0.2.77"
SPLICES = [
    *(bytes([byte]) for byte in b"\0\t\n\r\x0b\x1c \"#',-./:;[]\\|09e\xff"),
    *(text.encode() for text in ('""', "  ", "é", "\u2003", "\ufeff", "٣", "²", "1e999", "nan", "9" * 40, ".0", "kB")),
]
TEXTS = {
    "log": ("", '{a} - - [05/Jan/2024:10:00:0{k} +0000] "GET /{n} HTTP/1.1" 200 {k}0 "-" "a b"'),
    "squid": ("", "170444880{k}.250    12 {a} TCP_MISS/200 {k}0 GET http://a/{n} - DIRECT/- text/html"),
    "table": ("time,id,client,size,requests,floor,status\n", '2024-01-05T10:00:0{k}.5Z,"n{n}",{a},{k}kB,2,0.5,200'),
    "semicolons": ("date;time;id;bytes\n", "25/01/2024;10:00:0{k};{n};1.{k}00,0"),
    "spaces": ("time id size\n", '{k}.5  "{n}"\t{k}0'),
    "tabs": ("", "{k}\t{n}\t{k}0"),
    "twitter": ("", "{k},{n},4,{k}0,{a},get,0"),
    "ids": ("", "{n}"),
}


def damaged(content, seeded):
    for _ in range(seeded.randint(1, 4)):
        start = seeded.randrange(len(content) + 1)
        end = start + seeded.choice((0, 0, 1, 1, 2, 5, 30))
        content = (
            content[:start] + seeded.choice([b"", content[start:end] * 2, *seeded.sample(SPLICES, 5)]) + content[end:]
        )
    return content


def outcome(read, plain, content):
    try:
        trace = read(content, bad_lines=1)
    except InputError as error:
        assert "trace: " in str(error) and len(str(error)) < 1000 and ADDRESS not in str(error), content
        return str(error)
    assert sorted(set(trace.content)) == list(range(len(trace.names))), content
    assert all(trace.names) and len(set(trace.names)) == len(trace.names), content
    assert trace.times is None or (np.isfinite(trace.times).all() and (np.diff(trace.times) >= 0).all()), content
    assert not (trace.size <= 0).any() and not np.isinf(trace.size).any(), content
    assert ADDRESS not in str(trace.notes), content
    return plain(trace)


@pytest.mark.parametrize("form", TEXTS)
def test_damaged_text(form, read, plain, monkeypatch):
    header, line = TEXTS[form]
    content = (header + "".join(line.format(k=k, n=k % 3, a=ADDRESS) + "\n" for k in range(8))).encode()
    seeded, readable = random.Random(form), 0
    for _ in range(ROUNDS):
        copy = damaged(content, seeded)
        monkeypatch.setattr(engines, "COLUMNAR_FROM", 10**9)
        expected = outcome(read, plain, copy)
        monkeypatch.setattr(engines, "COLUMNAR_FROM", 0)
        assert outcome(read, plain, copy) == expected, copy
        readable += isinstance(expected, dict)
    assert readable > ROUNDS / 3


@pytest.mark.parametrize("form", ["oracle", "gzip", "parquet"])
def test_damaged_binaries(form, read, plain):
    content = b"".join(struct.pack("<IQIq", k, k % 3, 100, -1) for k in range(8))
    if form == "gzip":
        content = gzip.compress(content, mtime=0)
    elif form == "parquet":
        frame = pytest.importorskip("polars").DataFrame({"time": [0.5, 1], "id": ["a", "b"], "bytes": [1, None]})
        frame.write_parquet(saved := io.BytesIO())
        content = saved.getvalue()
    seeded = random.Random(form)
    assert isinstance(outcome(read, plain, content), dict)
    assert any([isinstance(outcome(read, plain, damaged(content, seeded)), str) for _ in range(ROUNDS)])  # noqa: C419
