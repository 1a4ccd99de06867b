"""What keeps the first run short: no cppyy, and the optimiser compiled beside the simulator."""

import re
import subprocess
import sys
import time
from pathlib import Path

import pytest

from jcc_ns3 import installation
from jcc_ns3.adapter import Ns3Adapter
from jcc_plugin import Node, RunOptions, SimulatorError, load_scenario, load_workload, run, solvers
from jcc_plugin._system import jit
from jcc_plugin.control import head_start
from jcc_plugin.demand import apply_workload
from jcc_plugin.model.scenario import Scenario

ROOT = Path(__file__).parents[2]
RULE = '[[demand]]\nsources = "s1"\nsink = "gateway"\nsize = "1kB"\nrequests = 20\n'
SHRINKING = '[[nodes]]\nid = "s1"\nmin_ratio = 0.5\n'


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (RULE, {}, ("default",)),
        (RULE, {"arrivals": "poisson"}, ("trees",)),
        (RULE + SHRINKING, {"arrivals": "poisson"}, ("default", "trees")),
        (RULE + SHRINKING, {"arrivals": "poisson", "routes": 2}, ("trees",)),
        (RULE, {"against": ("lru",)}, ("trees",)),
        (RULE + "contents = 3\npersistent = true\n", {}, ("trees",)),
        ('arrivals = "poisson"\n' + RULE, {}, ("trees",)),
        ('arrivals = "poisson"\n' + RULE, {"arrivals": "paced"}, ("default",)),
        ('arrivals = "poisson"\nmodel = "paper"\n' + RULE, {}, ("default",)),
    ],
)
def test_the_solver_is_known_before_the_network_is(tmp_path, text, options, expected):
    (tmp_path / "w.toml").write_text(text)
    workload, sensors = load_workload(tmp_path / "w.toml"), load_scenario(ROOT / "examples/sensors.toml")
    scenario = apply_workload(
        workload, Scenario(nodes=tuple(Node(node.id) for node in sensors.nodes), links=sensors.links, items=())
    )
    assert head_start.likely_solvers(workload, RunOptions(**options)) == expected
    assert head_start.likely_solvers(scenario, RunOptions(**options)) == expected


def test_another_process_compiles_the_solver_once(monkeypatch):
    scenario = load_scenario(ROOT / "examples/cdn.toml")
    kernels = Path(solvers.__file__).parent / "trees/kernels"
    (jit._cache_folder(kernels) / jit._COMPLETE).unlink(missing_ok=True)
    with head_start.compiling_solver(scenario, RunOptions()):
        deadline = time.monotonic() + 300
        while jit.awaits_compiling(kernels):
            assert time.monotonic() < deadline
            time.sleep(0.05)
    assert (jit._cache_folder(kernels) / "price_contents").exists()
    monkeypatch.setattr(head_start, "Reaper", lambda: pytest.fail("a second process was started"))
    with head_start.compiling_solver(scenario, RunOptions()):
        pass


def test_the_demo_compiles_ahead_just_the_solvers_that_it_loads():
    code = (
        "import sys, jcc_plugin as jcc; jcc.solve(jcc.load_scenario(sys.argv[1]), gap=0.1);"
        "print(*(name for name in ('default', 'trees') if f'jcc_plugin.solvers.{name}.search' in sys.modules))"
    )
    demo = ROOT / "examples/sensors.toml"
    loaded = subprocess.run([sys.executable, "-c", code, demo], capture_output=True, text=True, check=True, timeout=400)
    assert tuple(loaded.stdout.split()) == head_start.likely_solvers(load_scenario(demo), RunOptions())


@pytest.mark.ns3
def test_a_python_script_without_cppyy_is_told_what_to_install(monkeypatch):
    monkeypatch.setattr(installation, "find_spec", lambda name: None)
    with pytest.raises(SimulatorError, match=f"{re.escape(sys.executable)} -m pip install cppyy"):
        run(ROOT / "ns3_scenarios/cdn-backbone.py")
    (row,) = (check for check in Ns3Adapter().doctor({}) if check.name == "Python scripts")
    assert (row.found, row.required) == (False, False)
    assert "pip install cppyy" in row.detail


def test_the_demo_installs_the_ns3_of_the_extra():
    (lookup,) = re.findall(r"ns3=\$\((.*)\)$", (ROOT / "scripts/setup").read_text(), re.MULTILINE)
    found = subprocess.run(["bash", "-c", lookup], cwd=ROOT, capture_output=True, text=True, check=True, timeout=60)
    assert re.fullmatch(r"ns3>=[^\n]*x86_64'\n", found.stdout)


def test_a_program_given_for_a_scenario_is_told_how_to_become_one(jcc):
    folder = ROOT / "examples/tutorial"
    done = jcc("solve", folder / "campus.cc", "--workload", folder / "workload.toml")
    assert done.returncode == 2
    assert "campus.cc -o network.json" in done.stderr
