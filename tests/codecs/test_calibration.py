"""Calibration, the profile and the command."""

import json
import sys
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from jcc_plugin.codecs.calibration import calibrate, round_limits
from jcc_plugin.codecs.data import Data
from jcc_plugin.codecs.distortion import error_between, psnr_between
from jcc_plugin.codecs.frame import decode, encode
from jcc_plugin.codecs.profile import Version, pareto_set
from jcc_plugin.errors import InputError
from jcc_plugin.formats.data import read_data
from jcc_plugin.formats.profile import load_profile, profile_from_dict, profile_to_dict

PLUGIN = """
import numpy as np
from jcc_plugin.codecs.interface import Trial

class Half:
    module = package = "numpy"
    bound = 0.02
    def trials(self, kind, chunk, limits):
        return [Trial({}, self.bound)]
    def encode(self, chunk, settings):
        return chunk.astype(np.float16).tobytes()
    def decode(self, payload, dtype, shape):
        return np.frombuffer(payload, np.float16).astype(dtype).reshape(shape)

class Boastful(Half):
    bound = 1e-6
"""


@pytest.fixture
def table(tmp_path, readings):
    (file := tmp_path / "r.csv").write_text("t,rh,flat\n" + "".join(f"{t},{x:.2f},5\n" for t, x in enumerate(readings)))
    return file


@pytest.mark.parametrize("chunk", [[], ["--chunk", 1024]])
def test_telosb_humidity_within_a_tenth_takes_under_two_and_a_half_bits(samples, command, chunk):
    _, profile, _ = command(samples / "telosb_multihop.csv", "--column", "humidity", "--json", *chunk)
    assert profile["size"] == 32 * (1024 if chunk else 18_760)
    assert 32 * min(version["fraction"] for version in profile["versions"] if version["error"] <= 0.1) < 2.5


def test_a_saved_profile_says_what_real_bytes_do(table, command, tmp_path):
    saved, figure = tmp_path / "p.json", tmp_path / "f.svg"
    status, printed, _ = command(table, "--column", "rh", "--chunk", "2KiB", "--json", "-o", saved, "--figure", figure)
    assert (status, printed["format"], printed["size"]) == (0, "jcc-profile/1", 2048 * 8)
    assert printed == json.loads(saved.read_text())
    assert "r.csv, rh: 8 chunks" in figure.read_text()
    profile, chunks = load_profile(saved), read_data(table, "rh").chunks(512)
    assert {0, 0.1} <= {version.error for version in profile.versions}
    for version in profile.versions:
        frames = [encode(version, chunk) for chunk in chunks]
        assert version.fraction == pytest.approx(np.mean([len(frame) for frame in frames]) / 2048)
        assert version.worst_fraction == max(map(len, frames)) / 2048
        assert max(map(error_between, chunks, map(decode, frames))) == version.measured_error <= version.error
        assert min(version.encode_seconds, version.decode_seconds) > 0


def test_images_get_a_psnr_and_say_which_errors_are_only_measured(photo, command, tmp_path):
    Image.fromarray(photo).save(file := tmp_path / "a.png")
    _, text, _ = command(file, "--min-psnr", 32, "-o", tmp_path / "p.json", "--figure", tmp_path / "f.svg")
    versions = load_profile(tmp_path / "p.json").versions
    assert {version.error_kind for version in versions} == {"guaranteed", "measured"}
    assert "* marks" in text
    assert "PSNR (dB)" in (tmp_path / "f.svg").read_text()
    for version in versions:
        assert psnr_between(photo, decode(encode(version, photo))) == (version.psnr or np.inf) >= 32


def test_an_items_own_limit_is_tried(readings):
    assert calibrate(Data(readings), max_errors=[0.137]).within(0.137)[0].error == 0.137
    assert {version.error for version in calibrate(Data(readings), errors=[0.03]).versions} == {0, 0.03}


def test_default_limits_are_round_and_ignore_a_loggers_codes():
    values = np.linspace(0, 50, 1000)
    values[3], values[4] = -9999, np.nan
    assert round_limits(values) == [0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10]
    assert round_limits(np.arange(256, dtype=np.uint8)) == [1, 2, 5, 10, 20, 50]


def test_the_cache_fixes_timings_until_the_data_changes(readings, tmp_path):
    def profile(values=readings, **options):
        return calibrate(Data(values), errors=[0.1], codecs=["pcodec"], **options)

    first = profile()
    assert profile() == first
    assert set(first.versions) < set(profile(max_errors=[0.5]).versions)
    assert profile(readings * 9).versions[0].fraction > first.versions[0].fraction
    again = profile(fresh=True)
    assert first != again == profile()
    for file in (tmp_path / "cache" / "codecs").iterdir():
        file.write_text("{")
    assert profile() == profile() != again


def test_only_versions_that_nothing_beats_are_kept():
    base = Version("a", 0.2, 0.1, 1.0, 1.0, 0.2, "guaranteed", 0.1)
    smaller = replace(base, fraction=0.1, error=0.5)
    faster = replace(base, fraction=0.3, encode_seconds=0.1)
    unsure = replace(base, fraction=0.15, error_kind="measured")
    beaten = [replace(base, fraction=0.25, encode_seconds=0.9), replace(base, error=0.2)]
    useless = replace(base, fraction=1.0, error=0.0)
    assert pareto_set([*beaten, useless, faster, base, unsure, smaller]) == (smaller, unsure, base, faster)


def test_a_constant_column_is_stored_without_loss(table, command):
    smallest = command(table, "--column", "flat", "--json")[1]["versions"][0]
    assert smallest["error"] == 0
    assert smallest["fraction"] < 0.01


def test_limits_that_nothing_meets(table, photo, command, tmp_path):
    status, profile, err = command(table, "--column", "rh", "--max-error", 1e-12, "--json")
    assert (status, {version["error"] for version in profile["versions"]}) == (0, {0})
    assert "nothing beats the lossless" in err
    Image.fromarray(photo).save(tmp_path / "a.png")
    status, _, err = command(tmp_path / "a.png", "--codecs", "jpeg", "--max-error", 1)
    assert status == 2
    assert "within an error of 1; the closest is jpeg" in err
    (tmp_path / "noise.bin").write_bytes(np.random.default_rng(0).bytes(3000))
    status, profile, err = command(tmp_path / "noise.bin", "--json")
    assert (status, profile["size"], profile["versions"]) == (0, 24_000, [])
    assert "best sent unencoded" in err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--chunk", "5000"], "a chunk of 5,000 does not fit its 4,096 readings"),
        (["--chunk", "2.5"], "not a whole number"),
        (["--codecs", "lz5"], "there is no codec 'lz5'"),
        (["--codecs", "jpeg"], "jpeg cannot encode"),
        (["--min-psnr", "30"], "--min-psnr is for images"),
        (["--figure", "f.doc"], "not 'doc'"),
        (["-o", "r.csv"], "would overwrite the data"),
    ],
)
def test_bad_options(table, command, monkeypatch, words, message):
    monkeypatch.chdir(table.parent)
    status, out, err = command(table, "--column", "rh", *words)
    assert (status, out) == (2, "")
    assert message in err


def test_a_large_image_is_taken_in_tiles():
    large = Data(np.zeros((5000, 5000), np.uint8), "image")
    with pytest.raises(InputError, match="--chunk"):
        calibrate(large)
    assert calibrate(large, chunk=64, codecs=["png"]).size == 8 * 64 * 64


def test_a_missing_extra_is_named(table, command, monkeypatch):
    for module in ("pcodec", "pysz", "zfpy", "zstandard"):
        monkeypatch.setitem(sys.modules, module, None)
    status, _, err = command(table, "--column", "rh")
    assert status == 2
    assert "jcc-plugin[codecs]" in err
    monkeypatch.delitem(sys.modules, "zstandard")
    status, profile, err = command(table, "--column", "rh", "--json")
    assert (status, list(profile["libraries"])) == (0, ["zstd"])
    assert "sz3 was not tried" in err
    assert "jpeg" not in err


def test_codecs_plug_in_and_one_that_breaks_its_bound_is_left_out(readings, tmp_path, monkeypatch, caplog):
    (tmp_path / "halves.py").write_text(PLUGIN)
    (info := tmp_path / "halves-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: halves\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[jcc.codecs]\nhalf=halves:Half\nboast=halves:Boastful\nlost=halves:No\n")
    monkeypatch.syspath_prepend(tmp_path)
    (version,) = calibrate(Data(readings), codecs=["half", "boast"]).versions
    assert (version.codec, round(version.fraction, 2)) == ("half", 0.5)
    assert 0 < error_between(readings, decode(encode(version, readings))) <= 0.02
    assert "'boast' promised an error within 1e-06" in caplog.text
    assert "half" in calibrate(Data(readings), errors=[]).libraries
    assert "'lost' (halves:No) cannot be loaded" in caplog.text


def test_bad_profiles_name_the_place(readings):
    profile = calibrate(Data(readings), errors=[0.1], codecs=["pcodec"])
    good = profile_to_dict(profile)
    assert profile_from_dict({**good, "added later": 1}) == profile
    for change, message in (
        ({"format": "jcc-profile/2"}, "a newer JCC"),
        ({"size": "big"}, r"\$\.size"),
        ({"versions": [{**good["versions"][0], "error": -1}]}, r"versions\[0\]: error"),
    ):
        with pytest.raises(InputError, match=message):
            profile_from_dict({**good, **change})
