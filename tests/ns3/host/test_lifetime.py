"""Either side dies at each stage, and the other ends soon, says why, and leaves nothing."""

import json
import os
import signal
import stat
import subprocess
from contextlib import suppress
from itertools import product
from pathlib import Path

import pytest

from jcc_ns3.installation import find_ns3
from jcc_ns3.toolchain import find_compiler
from tests.processes import eventually, state_and_parent

pytestmark = pytest.mark.ns3

# For each stage: the program's arguments, the word that says that it has come, and the periods finished by then.
STAGES = {
    "start": (["--habit=idle"], "crawling", 0),
    "solve": ([], "solving", 0),
    "baseline": (["--crawl=1"], "crawling", 0),
    "optimised": (["--crawl=3"], "crawling", 1),
}
PLAIN_PROGRAM = "namespace ns3 { struct Simulator { static void Run(); }; } int main() { ns3::Simulator::Run(); }"


def saved_periods():
    path = Path("result.json")
    return len(json.loads(path.read_text())["periods"]) if path.exists() else 0


def unless_gone(read):
    with suppress(OSError):  # a short-lived child may end between being listed and being read
        return read()


def copies_of(program, run):
    """The program, then JCC's copy of it, then the timelines."""
    return [pid for pid in run.descendants() if unless_gone(Path(f"/proc/{pid}/exe").resolve) == program.resolve()]


def crawls(pid):
    return unless_gone(Path(f"/proc/{pid}/comm").read_text) == "crawling\n"


@pytest.mark.parametrize(
    ("when", "victim", "number"),
    [
        *product(STAGES, ["controller", "simulator"], [signal.SIGKILL]),
        *product(["start", "solve", "optimised"], ["controller", "simulator"], [signal.SIGINT]),
        *product(["optimised"], ["copy", "idle timeline", "timeline"], [signal.SIGKILL]),
    ],
)
def test_one_side_of_a_run_dies(stage, quirks, workload, when, victim, number):
    arguments, word, finished = STAGES[when]
    finished *= 2  # the copies reach 3 s in their second period
    words = ("run", "--workload", workload, "--periods", 2, "-o", "result.json", "--", quirks, *arguments)
    run = stage.jcc(*words, solve_seconds=60 * (when == "solve"))
    if when in ("start", "solve"):
        run.line_with(word)
    else:
        assert eventually(lambda: any(map(crawls, copies_of(quirks, run))), 120)
    family = run.descendants()
    program, *copies = copies_of(quirks, run)
    copies.sort(key=lambda pid: (state_and_parent(pid)[1] != program, crawls(pid)))
    roles = ("controller", "simulator", "copy", "idle timeline", "timeline")

    os.kill([run.process.pid, program, *copies][roles.index(victim)], number)

    status = run.status(timeout=5)
    if victim != "controller":
        assert status == 4
        assert f"killed by signal {number.value}" in run.output
    elif number == signal.SIGINT:
        assert status == 130
        assert "jcc: interrupted" in run.output
    assert "Traceback" not in run.output
    assert saved_periods() == finished
    stage.assert_nothing_left(family)


@pytest.mark.parametrize(
    ("when", "victim", "number"),
    [
        ("solve", "controller", signal.SIGKILL),
        ("solve", "simulator", signal.SIGINT),
        ("optimised", "controller", signal.SIGKILL),
        ("optimised", "controller", signal.SIGINT),
        ("optimised", "simulator", signal.SIGKILL),
    ],
)
def test_one_side_of_a_served_run_dies(stage, quirks, workload, when, victim, number):
    """Here neither is the other's parent, so only the connection tells."""
    arguments, word, finished = STAGES[when]
    server, variables = stage.serve("--workload", workload, "-o", "result.json", solve_seconds=60 * (when == "solve"))
    simulator = stage.start(quirks, "--habit=explicit", *arguments, **variables)
    (server if when == "solve" else simulator).line_with(word)
    family = server.descendants()
    dying, surviving = (server, simulator) if victim == "controller" else (simulator, server)

    dying.process.send_signal(number)

    assert surviving.status(timeout=5) > 0
    assert f"the {victim}" in surviving.output
    dying.status(timeout=5)
    assert saved_periods() == finished
    stage.assert_nothing_left(family)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT], ids=["kill", "interrupt"])
def test_the_controller_dies_while_the_program_waits_for_the_module(stage, quirks, tmp_path, number):
    compiler = tmp_path / "slow-compiler"
    compiler.write_text(f'#!/bin/sh\ncase "$*" in *jcc-preload*) exec {find_compiler()[0]} "$@";; esac\nsleep 60\n')
    compiler.chmod(0o755)
    Path("plain.cc").write_text(PLAIN_PROGRAM)
    core = find_ns3().core
    linking = (core, f"-Wl,-rpath,{core.parent}")
    subprocess.run([*find_compiler(), "plain.cc", *linking, "-o", "plain"], check=True, timeout=120)
    run = stage.jcc("extract", "--", "./plain", CXX=str(compiler), JCC_CACHE=str(tmp_path / "cache"))
    run.line_with("Building JCC's module")
    family = run.descendants()

    run.process.send_signal(number)

    assert run.status(timeout=5) in (130, -signal.SIGKILL)
    assert "Traceback" not in run.output
    stage.assert_nothing_left(family)


def test_ctrl_c_after_jcc_has_finished_keeps_the_result(stage, quirks, workload):
    run = stage.jcc("run", "--workload", workload, "--", quirks, "--crawl=10")
    run.line_with("JCC has finished")
    family = run.descendants()

    run.process.send_signal(signal.SIGINT)

    assert run.status(timeout=5) == 0
    assert "Verdict: pass" in run.output
    stage.assert_nothing_left(family)


def test_only_the_user_can_reach_the_sockets(stage, quirks):
    stage.jcc("extract", "--", quirks, "--habit=idle").line_with("crawling")
    sockets = [path for path in stage.folder.rglob("*") if path.is_socket()]
    assert sorted(path.name for path in sockets) == ["hook", "socket"]
    assert {stat.S_IMODE(path.parent.stat().st_mode) for path in sockets} == {0o700}


def test_a_slow_solve_is_not_taken_for_a_dead_one(stage, quirks, workload):
    run = stage.jcc("run", "--workload", workload, "--timeout", 4, "--", quirks, solve_seconds=6)
    assert run.status() == 0, run.output


def test_eight_runs_at_once_do_not_collide(stage, quirks, workload):
    rates = range(1, 9)
    runs = [
        stage.jcc("run", "--workload", workload, "-o", f"{rate}.json", "--", quirks, f"--rate={rate}Mbps")
        for rate in rates
    ]
    assert [run.status() for run in runs] == [0] * 8, [run.output for run in runs]
    for rate in rates:
        assert json.loads(Path(f"{rate}.json").read_text())["scenario"]["links"][0]["rate"] == rate * 1e6
    stage.assert_nothing_left()
