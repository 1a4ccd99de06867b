"""Files in stored/ are as a release wrote them. Never change one: add another when the format changes."""

import json
from pathlib import Path

import pytest

from jcc_plugin import InputError, load_result, save_result

STORED = Path(__file__).parent / "stored" / "result-1.json"


def assert_holds(stored, saved):
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(value, saved[key])
    elif isinstance(stored, list):
        for pair in zip(stored, saved, strict=True):
            assert_holds(*pair)
    else:
        assert saved == stored


def test_a_stored_result_opens_whole(tmp_path):
    result = load_result(STORED)
    assert [period.policy for period in result.periods] == ["baseline", "optimized", "lru"]
    assert result.optimized.findings[0].cause == "link"
    save_result(result, tmp_path / "again.json")
    assert_holds(json.loads(STORED.read_text()), json.loads((tmp_path / "again.json").read_text()))


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [("jcc-result/1", "jcc-result/2", "upgrade"), ('"policy":"lru"', '"policy":3', r"periods\[2\]\.policy")],
)
def test_a_result_that_cannot_be_read_says_why(tmp_path, old, new, complaint):
    (tmp_path / "bad.json").write_text(STORED.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"bad.json.*{complaint}"):
        load_result(tmp_path / "bad.json")
