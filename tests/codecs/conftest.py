import json
from pathlib import Path

import numpy as np
import pytest

from jcc_plugin.cli.main import main
from jcc_plugin.codecs.registry import codec_named


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch, missing, lend_compiled):
    for module in ("pcodec", "pysz", "zfpy", "zstandard", "PIL"):
        try:
            __import__(module)
        except ImportError:
            missing(f"{module} is not installed")
    lend_compiled(tmp_path / "cache", "build")
    monkeypatch.setenv("JCC_CACHE", str(tmp_path / "cache"))
    codec_named.cache_clear()
    yield
    codec_named.cache_clear()


@pytest.fixture(scope="session")
def samples():
    folder = Path(__file__).parents[3] / "shared" / "samples"
    if not folder.is_dir():
        pytest.skip("the public samples are not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def readings():
    return np.round(20 + np.cumsum(np.random.default_rng(0).normal(0, 0.05, 4096)), 2).astype(np.float32)


@pytest.fixture(scope="session")
def photo():
    rows, columns = np.mgrid[:64, :96]
    smooth = 128 + 90 * np.sin(rows / 9) * np.cos(columns / 13)
    return (smooth[..., None] + np.random.default_rng(0).normal(0, 4, (64, 96, 3))).astype(np.uint8)


@pytest.fixture
def command(capsys):
    """`jcc calibrate` in this process: the status, the output (parsed, with --json), and the messages."""

    def run(*words):
        status = main(["calibrate", *map(str, words)])
        out, err = capsys.readouterr()
        return status, json.loads(out) if out and "--json" in words else out, err

    return run
