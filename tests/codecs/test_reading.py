"""Data files as people save them."""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from jcc_plugin.errors import InputError
from jcc_plugin.formats.data import read_data

nan = np.nan
TABLES = {
    "plain": ("t,rh\n1,43.8\n2,44.125\n3,-1\n", "rh"),
    "the only series": ("Time,site,rh\n1,a b,43.8\n2,a b,44.125\n3,c,-1\n", None),
    "semicolons": ("t;rh\r\n1,5;43,8\r\n2,5;44,125\r\n3,5;-1\r\n", "rh"),
    "one column with decimal commas": ("rh\n43,8\n44,125\n-1\n", None),
    "no header": ("43.8\n44.125\n-1\n", None),
    "spaces, by number": ("1  43.8 7\n2\t44.125 7\n3 -1 7\n", "2"),
    "a header as a remark": ("# by NumPy\n# t rh\n1 4.38e+01\n2 44.125\n3 -1\n", "rh"),
    "a title, units and a total": ("Lab 4, May\n\nt,RH (%)\ns,%\n1,43.8\n2,44.125\n3,-1\nTotal,86.925\n", "rh"),
    "units in the cells": ("t,rh\n1,43.8 %\n2,44.125%\n3,\u22121 %\n", "rh"),
    "two files joined": ("t,rh\n1,43.8\nt,rh\n2,44.125\n3,-1\n", "rh"),
    "a data frame's index": (",rh\n0,43.8\n1,44.125\n2,-1\n", None),
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(("text", "column"), TABLES.values(), ids=TABLES)
def test_tables_as_saved(tmp_path, text, column, encoding):
    (file := tmp_path / "r.csv").write_bytes(text.encode(encoding))
    assert read_data(file, column).values.tobytes() == np.float32([43.8, 44.125, -1]).tobytes()


def test_gaps_keep_their_places(tmp_path, caplog):
    (file := tmp_path / "r.csv.gz").write_bytes(gzip.compress(b"t,rh,x\n1,,5\n2,7,5\n3,NaN,5\n4\n5,n/a,5\n6,-inf,5\n"))
    np.testing.assert_array_equal(read_data(file, "rh").values, [nan, 7, nan, nan, nan, -np.inf])
    assert "4 of 6" in caplog.text


def test_long_numbers_keep_every_digit(tmp_path):
    (file := tmp_path / "r.csv").write_text("x\n1700000001\n0.5\n")
    assert read_data(file).values.tolist() == [1700000001, 0.5]


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("", None, "the file is empty"),
        ("t,rh\n", "rh", "line 1: there are no rows"),
        ("t,site\n1,north\n2,south\n", "site", "line 2: site: 'north' is not a number; --as bytes"),
        ("a,b\nx,y\nz,w\n", None, "no column starts with numbers"),
        ("t,rh\n1,ERR\n2,4\n3,4\n4,4\n", "rh", "line 2: rh: 'ERR' is not a number"),
        ("rh\n#DIV/0!\n4\n4\n4\n", None, "line 2: rh: '#DIV/0!' is not a number"),
        ("rh\nabout 4.5\n4\n4\n4\n", None, "line 2: rh: 'about 4.5' is not a number"),
        ("t,rh\n1,\n2,NaN\n", "rh", "holds no numbers"),
        ("a,b\n1,2\n", None, "name one with --column: 'a', 'b'"),
        ("t,humidity\n1,2\n", "humdity", "did you mean 'humidity'"),
        ("x,x\n1,2\n", "x", "give the number of one: 1 or 2"),
        ("t;rh\n1;1.500\n2;2.500\n", "rh", "line 2: rh: '1.500' is unclear"),
        ("t,rh\n1,4\n2,4,5\n3,4\n4,4\n", "rh", "line 3: 3 cells"),
        ("t,d\n1,4 ms\n2,4 s\n", "d", "line 3: d: '4 s' is in another unit"),
        ("t a b\n1 2 3\n2 3\n3 2 3\n4 2 3\n", "a", "line 3: a cell is missing"),
    ],
)
def test_bad_tables_name_the_cause(tmp_path, text, column, message):
    (file := tmp_path / "r.csv").write_text(text)
    with pytest.raises(InputError, match=f"r.csv: .*{message}"):
        read_data(file, column)


def test_a_file_with_no_telling_name_is_judged_by_its_content(tmp_path):
    (tmp_path / "a.txt").write_text("1.5\n2.5\n")
    (tmp_path / "b.txt").write_text("It was 9 in the morning, and all was well.\n" * 9)
    (tmp_path / "c").write_bytes(bytes(range(256)))
    assert [read_data(tmp_path / name).kind for name in ("a.txt", "b.txt", "c")] == ["series", "bytes", "bytes"]


def test_arrays(tmp_path):
    matrix = np.asfortranarray(np.arange(6, dtype=">f4").reshape(3, 2))
    np.save(tmp_path / "m.npy", matrix)
    np.savez_compressed(tmp_path / "z.npz", a=matrix, b=np.array([True, False]))
    np.save(tmp_path / "s.npy", np.array([(1, 2.5)], [("t", "i4"), ("rh", "f8")]))
    assert read_data(tmp_path / "m.npy").values.dtype == np.float32
    assert read_data(tmp_path / "m.npy", "2").values.tolist() == [1, 3, 5]
    assert read_data(tmp_path / "z.npz", "b").values.tolist() == [1, 0]
    assert read_data(tmp_path / "s.npy", "rh").values.tolist() == [2.5]
    with pytest.raises(InputError, match="2 arrays, so name one"):
        read_data(tmp_path / "z.npz")
    for bad, message in ((np.array(["a"]), "holds str"), (np.ones(2, complex), "complex"), (np.ones(0), "shape")):
        np.save(tmp_path / "bad.npy", bad)
        with pytest.raises(InputError, match=message):
            read_data(tmp_path / "bad.npy")


class Touches:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_pickles_are_never_loaded(tmp_path):
    objects = np.array([Touches(tmp_path / "loaded")])
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "b.npz", objects)
    for name in ("c.npy", "d.pkl"):
        (tmp_path / name).write_bytes(pickle.dumps(objects))
    for name in ("a.npy", "b.npz", "c.npy"):
        with pytest.raises(InputError, match="never loads"):
            read_data(tmp_path / name)
    assert read_data(tmp_path / "d.pkl").kind == "bytes"
    assert not (tmp_path / "loaded").exists()


@pytest.mark.parametrize("name", ["a.npy", "a.npz", "a.png", "a.jpg"])
def test_files_that_are_cut_short(tmp_path, photo, name):
    file = tmp_path / name
    {".npy": np.save, ".npz": np.savez}.get(file.suffix, lambda path, a: Image.fromarray(a).save(path))(file, photo)
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    with pytest.raises(InputError, match="cut short"):
        read_data(file)


def test_images_become_pixels(tmp_path, photo):
    palette = Image.fromarray(photo).quantize(16)
    palette.save(tmp_path / "p.png")
    Image.fromarray(deep := photo[..., 0].astype(np.uint16) * 257).save(tmp_path / "deep.png")
    assert np.array_equal(read_data(tmp_path / "p.png").values, palette.convert("RGB"))
    assert np.array_equal(read_data(tmp_path / "deep.png").values, deep)


@pytest.mark.parametrize("side", [9_000, 100_000])
def test_a_huge_image_is_refused_before_it_is_decoded(tmp_path, side):
    (file := tmp_path / "huge.pgm").write_bytes(b"P5 %d %d 255 " % (side, side) + bytes(100))
    with pytest.raises(InputError, match="more than the limit of 67,108,864 pixels"):
        read_data(file)
