"""Encoding and decoding, on data that no calibration has seen."""

import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from jcc_plugin.codecs.data import DTYPES, Data
from jcc_plugin.codecs.distortion import error_between, psnr_between
from jcc_plugin.codecs.frame import CodecError, decode, encode, encode_with
from jcc_plugin.codecs.registry import BUILT_IN

BOUNDED = ("pcodec", "sz3", "zfp")


def check_bound(codec, chunk, limit):
    before = chunk.tobytes()
    frame = encode_with(codec, {"max_error": limit}, chunk)
    decoded = decode(frame)
    assert (decoded.dtype, chunk.tobytes()) == (chunk.dtype, before)
    assert error_between(chunk, decoded) <= limit
    assert len(frame) <= len(encode(None, chunk))
    return len(frame) / chunk.nbytes


@pytest.mark.parametrize("codec", BOUNDED)
@settings(max_examples=150)
@given(
    chunk=arrays(st.sampled_from(DTYPES), array_shapes(max_dims=4, max_side=7) | st.tuples(st.integers(1, 400))),
    limit=st.sampled_from((1e-300, 1e-7, 0.005, 0.1, 0.5, 1.0, 2.5, 300.0, 1e9, 1e300)),
)
def test_the_bound_holds_on_any_array(codec, chunk, limit):
    check_bound(codec, chunk, limit)


@pytest.mark.parametrize("codec", BOUNDED)
@pytest.mark.parametrize("dtype", ["float32", "float64", "int32"])
def test_the_bound_holds_where_readings_fall_between_two_steps(codec, dtype):
    rng, scale = np.random.default_rng(1), 100 if dtype == "int32" else 1
    for offset in (0, 45, -1013, 30_000):
        walk = np.round(offset + np.cumsum(rng.normal(0, 0.05, 2000)), 2)
        for limit in (0.05, 0.1, 0.5):
            assert check_bound(codec, (walk * scale).astype(dtype), limit * scale) < 0.6


@pytest.mark.parametrize("codec", BOUNDED)
def test_gaps_come_back_and_cost_little(codec, readings):
    gappy = readings.copy()
    gappy[[0, 7, 900]], gappy[2000:2200] = (np.nan, np.inf, -np.inf), np.nan
    assert check_bound(codec, gappy, 0.1) < check_bound(codec, readings, 0.1) + 0.01


def test_errors_at_most_add_up_when_data_is_encoded_again(readings):
    once = decode(encode_with("sz3", {"max_error": 0.05}, readings))
    twice = decode(encode_with("pcodec", {"max_error": 0.1}, once))
    assert 0.1 < error_between(readings, twice) <= 0.15


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_lossless_image_codecs_lose_nothing(photo, channels):
    image = np.dstack([photo, photo[..., 0] // 128 * 255])[..., 4 - channels :].squeeze()
    tried = [(name, t) for name in BUILT_IN for t in BUILT_IN[name]().trials("image", image, []) if t.bound == 0]
    assert len(tried) >= 3
    for name, trial in tried:
        assert np.array_equal(decode(encode_with(name, trial.settings, image)), image)


def test_the_error_sees_what_a_plain_difference_misses():
    assert error_between(np.array([0], np.uint8), np.array([255], np.uint8)) == 255
    assert error_between(np.array([2**62, -5]), np.array([2**62 + 1, -5])) == 1
    assert error_between(np.array([-128], np.int8), np.array([127], np.int8)) == 255
    assert error_between(np.array([np.nan, np.inf, 1]), np.array([np.nan, np.inf, 1.5])) == 0.5
    assert error_between(np.array([1.0, 2]), np.array([np.nan, 2])) == math.inf
    assert error_between(np.zeros(2), np.zeros(1)) == math.inf
    assert psnr_between(np.zeros(4, np.uint8), np.ones(4, np.uint8)) == pytest.approx(48.1308, abs=1e-4)


def test_bytes_that_are_cut_short_are_an_error(readings):
    frame = encode_with("pcodec", {"max_error": 0.1}, readings)
    for length in (0, 2, len(frame) // 2):
        with pytest.raises(CodecError, match="cannot be decoded"):
            decode(frame[:length])


def test_chunks_are_runs_or_tiles(photo):
    assert [chunk.tolist() for chunk in Data(np.arange(7)).chunks(3)] == [[0, 1, 2], [3, 4, 5]]
    tiles = Data(photo, "image").chunks(30)
    assert len(tiles) == 6
    assert np.array_equal(tiles[4], photo[30:60, 30:60])


@pytest.mark.parametrize(
    ("modules", "unwanted"),
    [
        (["codecs.profile"], {"numpy"}),
        (["codecs.frame", "codecs.distortion", "formats.data", "formats.profile"], {"numba", "matplotlib", "scipy"}),
    ],
)
def test_imports_are_light(modules, unwanted):
    program = f"import sys, {', '.join(f'jcc_plugin.{name}' for name in modules)}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=60, check=True)
    assert not {*unwanted, "pcodec", "PIL"} & set(loaded.stdout.split())
