import json
from pathlib import Path

import pytest

import jcc_plugin
from jcc_plugin.cli.main import COMMANDS, main


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_version(jcc):
    assert jcc("--version").stdout == f"jcc {jcc_plugin.__version__}\n"


@pytest.mark.parametrize("command", [*COMMANDS, "build", "contrib"])
def test_every_command_has_help(command, capsys):
    with pytest.raises(SystemExit) as stop:
        main([command, "--help"])
    assert stop.value.code == 0
    assert capsys.readouterr().out.startswith(f"usage: jcc {command}")


def test_every_public_name_exists_and_is_documented():
    public = [getattr(jcc_plugin, name) for name in jcc_plugin.__all__ if name != "__version__"]
    assert [thing for thing in public if not thing.__doc__] == []
    manual = (Path(__file__).parents[2] / "docs" / "api.md").read_text()
    assert [name for name in jcc_plugin.__all__ if f"`{name}`" not in manual] == []


def test_a_malformed_scenario_exits_2_and_names_the_field(jcc, reference, tmp_path):
    scenario = json.loads((reference / "paper-7.json").read_text())
    scenario["links"][2]["rate"] = "fast"
    (tmp_path / "bad.json").write_text(json.dumps(scenario))
    done = jcc("run", "bad.json", "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert "bad.json" in done.stderr
    assert "links[2].rate" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["--periods", "0"], "periods must be"),
        (["--tolerance", "nan"], "tolerance must be"),
        (["--duration", "soon"], "--duration"),
        (["--seed", "-1"], "seed must be"),
        (["-o", "absent/result.json"], "does not exist"),
        (["--", "--nodes=3"], "only a program takes arguments"),
    ],
)
def test_bad_options_are_refused_before_a_simulator_starts(reference, capsys, flags, complaint):
    assert main(["run", str(reference / "paper-7.json"), *flags]) == 2
    assert complaint in capsys.readouterr().err


@pytest.mark.parametrize(("words", "complaint"), [([], "name a scenario"), (["absent.cc"], "absent.cc: no such file")])
@pytest.mark.parametrize("command", ["run", "extract"])
def test_nothing_to_run(capsys, command, words, complaint):
    assert main([command, *words]) == 2
    assert complaint in capsys.readouterr().err


def test_doctor_says_what_is_wrong_with_a_path(jcc, tmp_path):
    done = jcc("doctor", "--sim", "ns3", "--ns3-path", tmp_path, "--json")
    assert done.returncode == 4
    assert any(str(tmp_path) in check["detail"] for check in json.loads(done.stdout)["checks"]["ns3"])
