"""Users' programs, with no edits."""

import json
import re
import shlex
import shutil
import sys

import pytest

from jcc_ns3.adapter import Ns3Adapter
from jcc_ns3.installation import find_ns3

pytestmark = pytest.mark.ns3


@pytest.fixture
def run(jcc, quirks, workload):
    def run(*arguments, options=()):
        return jcc("run", "--json", "--workload", workload, *options, "--", quirks, *arguments)

    return run


def ending(done):
    """The simulated time at which the program ended, and how many of its own packets arrived."""
    time, packets = re.search(r"ended at (\S+) with (\d+) packets", done.stderr).groups()
    return float(time), int(packets)


def test_extracts_a_source_file_with_its_own_header_and_arguments(jcc, programs, tmp_path):
    folder = shutil.copytree(programs, tmp_path / "my 'sims', v2: $HOME")
    done = jcc("extract", folder / "quirks.cc", "--json", "--", "--rate=3Mbps")
    topology = json.loads(done.stdout)
    assert [node["id"] for node in topology["nodes"]] == ["0", "1", "2"]
    assert [(k["a"], k["b"], k["rate"], k["delay"]) for k in topology["links"]] == [
        ("0", "1", 3e6, 0.002),
        ("1", "2", 3e6, 0.002),
    ]


def test_its_traffic_runs_on_to_its_own_stop_time(run, passed):
    done = run("--stop=30", options=("--seed", 7))
    result = passed(done)
    assert ending(done) == (30, 30)
    assert "not JSON; run 7" in done.stderr
    assert result["measured_gain"] > 0
    assert not any("stop" in note for note in result["notes"])


def test_the_seed_wins_over_the_environment_and_what_was_used_is_recorded(run, passed, monkeypatch):
    monkeypatch.setenv("NS_GLOBAL_VALUE", "RngRun=3;RngSeed=5")
    for arguments, used in (([], 7), (["--RngRun=9"], 9)):
        done = run(*arguments, options=("--seed", 7))
        result = passed(done)
        assert f"not JSON; run {used}" in done.stderr
        assert (result["inputs"]["rng_seed"], result["inputs"]["rng_run"]) == (5, used)
        assert any("its own run number" in note for note in result["notes"]) == (used == 9)


def test_an_early_stop_holds_for_the_program_and_not_for_its_copy(run, passed):
    done = run("--stop=1")
    result = passed(done)
    assert ending(done) == (1, 1)
    assert any("stop at 1 s is passed" in note for note in result["notes"])


def test_in_place_an_early_stop_is_put_off_and_explained(run, passed):
    done = run("--stop=1", options=["--ns3-in-place"])
    result = passed(done)
    assert ending(done) == (pytest.approx(result["periods"][-1]["end"], abs=0.01), 4)
    assert any("stop at 1 s is put off" in note for note in result["notes"])


def test_an_early_stop_can_be_kept(run):
    done = run("--stop=1", options=("--ns3-stop", "program"))
    assert done.returncode == 4
    assert ending(done) == (1, 1)
    assert "before JCC" in done.stderr


def test_it_can_start_late_and_end_with_jcc(run, passed):
    done = run(options=("--ns3-start", "5s", "--ns3-stop", "jcc"))
    assert passed(done)["baseline"]["start"] >= 5
    assert 9 <= ending(done)[0] < 10


def test_a_program_that_never_stops_is_stopped_gently(run, passed):
    done = run("--stop=0", options=("--timeout", 3))
    passed(done)
    assert "was stopped" in done.stderr


def test_a_second_run_goes_on_without_jcc(run, passed):
    done = run("--habit=twice")
    passed(done)
    assert ending(done) == (60, 60)


def test_ending_with_jcc_skips_later_runs(run, passed):
    done = run("--habit=twice", options=("--ns3-stop", "jcc"))
    passed(done)
    assert "ends it here" in done.stderr
    assert "ended at" not in done.stderr


def test_a_run_with_no_nodes_is_passed_over(run, passed):
    passed(run("--habit=empty-run-first"))
    done = run("--habit=no-nodes")
    assert done.returncode == 4
    assert "Simulator::Run was called with no nodes" in done.stderr


def test_it_keeps_its_own_simulator_implementation(run, passed):
    done = run("--habit=own-simulator")
    passed(done)
    assert "in the program's own simulator" in done.stderr


def test_its_logging_stays_out_of_the_json(run, passed, monkeypatch):
    if "-DNS3_LOG_ENABLE" not in find_ns3().flags:
        pytest.skip("this ns-3 is built without logging")
    monkeypatch.setenv("NS_LOG", "JccBridge=info:Ipv4GlobalRouting=function")
    done = run(options=["--ns3-in-place"])
    passed(done)
    assert "Ipv4GlobalRouting:" in done.stderr
    assert "A plan is in force" in done.stderr


def test_a_failure_after_jcc_has_finished_is_a_warning(run, passed):
    done = run("--habit=untidy")
    passed(done)
    assert "failed after JCC had finished (exit status 3)" in done.stderr


def test_a_period_can_span_two_runs(run, passed):
    done = run("--habit=twice", "--stop=3", options=("--ns3-stop", "program"))
    passed(done)
    assert ending(done) == (6, 6)


def test_the_real_time_simulator_is_explained(run, passed):
    result = passed(run("--habit=realtime", "--stop=0.5", options=("--duration", "0.6")))
    assert any("real-time simulator" in note for note in result["notes"])


def test_a_program_may_have_the_helper_already(run, passed):
    done = run("--habit=explicit", "--stop=1")
    passed(done)
    assert "agents on node 0: 1" in done.stderr


def test_a_program_that_never_runs_is_named_so(run):
    done = run("--habit=no-run")
    assert done.returncode == 4
    assert "without calling Simulator::Run" in done.stderr


@pytest.mark.parametrize(
    ("habit", "cause"), [("signal", "Segmentation fault"), ("throw", "own exception"), ("exit", "exit status 7")]
)
def test_a_crash_gives_its_last_lines_and_keeps_the_finished_periods(run, tmp_path, habit, cause):
    done = run("--crash=3", f"--habit={habit}", options=("-o", "result.json", "--periods", 2))
    assert done.returncode == 4
    assert cause in done.stderr
    assert "  | about to crash" in done.stderr
    assert [period["policy"] for period in json.loads((tmp_path / "result.json").read_text())["periods"]] == [
        "baseline",
        "optimized",
    ]


def test_a_command_may_go_through_other_programs(jcc, quirks, workload, passed):
    python = shlex.join([sys.executable, "-c", "import subprocess, sys; subprocess.run(sys.argv[1:])", str(quirks)])
    done = jcc("run", "--json", "--workload", workload, "--", "sh", "-c", f"c++ --version && {python} && {python}")
    passed(done)
    assert "a later one ran alone" in done.stderr
    assert "LD_PRELOAD" not in done.stderr


def test_without_a_workload_a_labelled_sample_runs_and_can_be_saved(jcc, quirks, passed):
    sample = passed(jcc("run", "--json", "--", quirks))
    assert any("SAMPLE" in note and "jcc init" in note for note in sample["notes"])

    assert jcc("init", "-o", "saved.toml", "--", quirks).returncode == 0
    saved = passed(jcc("run", "--json", "--workload", "saved.toml", "--", quirks))
    assert saved["measured_gain"] == sample["measured_gain"]
    assert not any("SAMPLE" in note for note in saved["notes"])


def test_a_compile_error_is_bad_input(jcc, quirks, tmp_path):
    (tmp_path / "broken.cc").write_text("int main()\n{\n    return undeclared;\n}\n")
    done = jcc("extract", "broken.cc")
    assert done.returncode == 2
    assert "broken.cc:3" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_module_that_this_ns3_lacks_is_named(jcc, quirks, tmp_path):
    (tmp_path / "mine.cc").write_text('#include "ns3/absent-module.h"\n#include "ns3/core-module.h"\nint main() {}\n')
    done = jcc("extract", "mine.cc")
    assert done.returncode == 2
    assert "has no ns3/absent-module.h. If the program needs a module" in done.stderr


def test_the_old_style_of_import_is_named(jcc, python_bindings, tmp_path):
    (tmp_path / "ns").mkdir()  # beside the script, it stands in for the bindings, which are slow to load
    (tmp_path / "ns/__init__.py").touch()
    (tmp_path / "old.py").write_text("import ns.core\n")
    done = jcc("extract", "old.py")
    assert done.returncode == 2
    assert "the style before ns-3.37" in done.stderr
    assert "Write `from ns import ns`" in done.stderr


def test_a_missing_command_is_bad_input(jcc):
    done = jcc("extract", "--", "./absent")
    assert (done.returncode, done.stderr) == (
        2,
        "jcc: error: ./absent: there is no such command, or it is not executable\n",
    )


@pytest.mark.parametrize(
    ("name", "text", "ours"),
    [
        ("a.cc", "", True),
        ("a.py", "try:\n    from ns import ns\nexcept ImportError:\n    pass", True),
        ("a.py", "import ns.core", True),
        ("a.py", "from mininet.net import Mininet\nimport nsq", False),
        ("a.toml", "from ns import ns", False),
    ],
)
def test_claims_only_ns3_programs(tmp_path, name, text, ours):
    (tmp_path / name).write_text(text)
    assert Ns3Adapter().claims(tmp_path / name) is ours
