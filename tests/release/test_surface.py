"""Every released name, argument and flag is still there. New ones may be added, if they are optional."""

import json
from pathlib import Path

import pytest

from tests.release.surface import describe, flags

API = json.loads((Path(__file__).parent / "api.json").read_text())
FLAGS = json.loads((Path(__file__).parent / "flags.json").read_text())


def same_default(was, now):
    """A default may give way to None, which leaves the choice to the input. `test_outside` holds what then happens."""
    return now == was or now is None


@pytest.mark.parametrize("name", API)
def test_a_released_name_takes_the_same_calls(name):
    was, now = API[name], describe(*name.rsplit(".", 1))
    assert set(was["attributes"]) <= set(now["attributes"])
    assert set(now.get("abstract", ())) <= set(was.get("abstract", ()))
    for call, old in was["calls"].items():
        new = {parameter["name"]: {**parameter, "place": place} for place, parameter in enumerate(now["calls"][call])}
        for place, parameter in enumerate(old):
            kept = new.pop(parameter["name"])
            if parameter["kind"] != "KEYWORD_ONLY":
                assert (kept["kind"], kept["place"]) == (parameter["kind"], place)
            if "default" in parameter:
                assert same_default(parameter["default"], kept["default"]), parameter
        assert all("default" in added or added["kind"].startswith("VAR_") for added in new.values())


@pytest.mark.parametrize("command", FLAGS)
def test_a_released_command_takes_the_same_flags(command):
    now = flags(command)
    for flag, was in FLAGS[command].items():
        kept = now.pop(flag)
        assert kept["takes"] == was["takes"], flag
        assert kept["required"] <= was["required"], flag
        assert same_default(was["default"], kept["default"]), flag
        assert kept["choices"] is None or (was["choices"] and set(was["choices"]) <= set(kept["choices"])), flag
    assert not any(added["required"] for added in now.values())
