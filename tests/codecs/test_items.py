"""Items of real data, from files to plans, sweeps and reports."""

import json

import numpy as np
import pytest

from jcc_plugin import InputError, load_scenario, run_sweep, save_scenario, solve
from jcc_plugin.cli.main import main
from jcc_plugin.codecs.distortion import psnr_between
from jcc_plugin.codecs.frame import decode, encode
from jcc_plugin.model.codings import codings


@pytest.fixture
def written(tmp_path, readings):
    """Write a scenario in which a mote reports to a base, beside its readings."""
    np.save(tmp_path / "readings.npy", readings)

    def write(*items, **keys):
        document = {
            "links": [{"a": "mote", "b": "base", "rate": "250kbps", "delay": "1ms"}],
            "defaults": {
                "nodes": {"tx": "200nJ", "power": "10mW"},
                "items": {"source": "mote", "sink": "base", "requests": 5},
            },
            "items": items,
        }
        (path := tmp_path / "scenario.json").write_text(json.dumps(document | keys))
        return path

    return write


def test_contents_take_chunks_in_turn_and_a_saved_scenario_needs_no_file(written, readings, tmp_path):
    item = {"data": "readings.npy", "chunk": 2048, "max_error": 0.137}
    scenario = load_scenario(written(item, item))
    plan = solve(scenario)
    for item, choice, chunk in zip(scenario.items, plan.items, readings.reshape(2, -1), strict=True):
        _, version = codings(scenario, plan.items)[item.id].made
        assert (item.size, version.error) == (2048 * 32, 0.137)
        assert choice.ratios == (1, len(encode(version, chunk)) / chunk.nbytes)
    (tmp_path / "readings.npy").unlink()
    for suffix in ("json", "toml", "yaml"):
        save_scenario(scenario, tmp_path / f"saved.{suffix}")
        assert load_scenario(tmp_path / f"saved.{suffix}") == scenario


def test_a_profile_and_its_entries_give_the_same_versions(written, command, tmp_path):
    _, profile, _ = command(tmp_path / "readings.npy", "--errors", "0.1,1", "--json", "-o", tmp_path / "profile.json")
    listed = {"versions": profile["versions"], "size": profile["size"], "max_error": 0.1}
    one, other = load_scenario(written({"profile": "profile.json", "max_error": 0.1}, listed)).items
    assert (one.size, one.measured) == (other.size, other.measured)
    assert {version.error for version in one.measured} == {0, 0.1, 1}


def test_an_image_keeps_its_psnr(written, photo, tmp_path):
    from PIL import Image

    Image.fromarray(photo).save(tmp_path / "photo.png")
    scenario = load_scenario(written({"data": "photo.png", "min_psnr": 33}))
    _, version = codings(scenario, solve(scenario).items)["item1"].made
    assert 33 <= psnr_between(photo, decode(encode(version, photo))) < 40


VERSIONS = {
    "size": 8000,
    "versions": [{"codec": "c", "fraction": 0.1, "error": 1, "encode_seconds": 0, "decode_seconds": 0}],
}


@pytest.mark.parametrize(
    ("item", "mote", "ratio", "told"),
    [
        ({}, {}, 0.1, "so the sources encode"),
        ({}, {"min_ratio": 1}, 1, "no node can encode"),
        ({}, {"min_ratio": 0.5}, 1, "no node's min_ratio is under 0.5"),
        ({}, {"min_ratio": 0.5, "encodes": True}, 0.1, ""),
        ({"max_error": 0.5}, {}, 1, "no version meets max_error = 0.5, so it is sent unencoded; the closest is c"),
    ],
)
def test_the_user_hears_who_encodes(written, capsys, item, mote, ratio, told):
    assert main(["solve", str(written(VERSIONS | item, nodes=["base", {"id": "mote", **mote}])), "--json"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["items"][0]["ratios"] == [1, ratio]
    assert told in err


@pytest.mark.parametrize(
    ("item", "message"),
    [
        ({"data": "absent.csv"}, r"items\[0\]\.data: .*absent\.csv"),
        ({"data": "readings.npy", "chunk": 5000}, "does not fit its 4,096 readings"),
        ({"data": "readings.npy", "chunk": 2048, "chunk_number": 2}, "numbered from 0 to 1"),
        ({"data": "readings.npy", "chunk": 2048, "size": 64}, "leave out size or chunk"),
        ({"size": 8, "max_error": 1}, r"items\[0\]\.max_error: it needs measured versions"),
        ({"size": 8, "column": "a"}, "needs `data`"),
        ({"size": 8, "versions": [0.5, *VERSIONS["versions"]]}, "not both"),
        ({"size": 8, "versions": [{"codec": "c", "fraction": 0.5}]}, r"versions\[0\]\.error.*missing"),
    ],
)
def test_bad_items_name_the_place(written, item, message):
    with pytest.raises(InputError, match=message):
        load_scenario(written(item))


def test_a_sweep_draws_error_against_latency_and_energy(written, tmp_path):
    path = written({"data": "readings.npy"})
    sweep = run_sweep(path, {"max_error": [0, 0.05, 0.5], "minimize": ["energy"]}, tmp_path / "out", jobs=1)
    assert [row["error"] for row in sweep.table] == [0, 0.05, 0.5]
    energies = [row["energy"] for row in sweep.table]
    assert energies == sorted(set(energies), reverse=True)
    assert [row["energy_bound"] for row in sweep.table] == pytest.approx(energies, rel=1e-3)
    assert list((tmp_path / "out").rglob("error.*"))
