"""What a user is told who cannot start a network."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from jcc_mininet.system import installation
from jcc_plugin.control.loop import run
from jcc_plugin.errors import InputError

CAMPUS = Path(__file__).parents[2] / "examples" / "mininet" / "campus.py"


def python(code, *words, before=()):
    return subprocess.run([*before, sys.executable, "-c", code, *words], capture_output=True, text=True, timeout=120)


def jcc_after(preparation, *words, **options):
    return python(
        f"{preparation}\nimport runpy; runpy.run_module('jcc_plugin', run_name='__main__')", *words, **options
    )


@pytest.mark.usefixtures("importable")
def test_without_root_a_script_is_read_but_not_run():
    powerless = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] if os.geteuid() == 0 else []
    assert len(json.loads(jcc_after("", "extract", CAMPUS, "--json", before=powerless).stdout)["links"]) == 4
    done = jcc_after("", "run", CAMPUS, before=powerless)
    assert (done.returncode, "needs root" in done.stderr, "Traceback" in done.stderr) == (4, True, False)


@pytest.mark.parametrize("command", ["extract", "run"])
def test_without_mininet(command):
    hide = "from jcc_mininet.system import installation as i; i.find_spec = i.system_packages = lambda *_: None"
    done = jcc_after(hide, command, CAMPUS)
    assert (done.returncode, "apt install mininet" in done.stderr, "Traceback" in done.stderr) == (4, True, False)


def test_a_script_in_a_virtual_environment_finds_the_systems_mininet(missing):
    if (folder := installation.system_packages()) is None:
        missing("the system has no Mininet")
    done = python(
        "import sys, jcc_mininet; sys.path[:] = [p for p in sys.path if '-packages' not in p]\n"
        "import mininet.net; print(mininet.net.__file__)"
    )
    assert done.stdout.startswith(str(folder)), done.stderr


@pytest.mark.usefixtures("importable")
@pytest.mark.parametrize(
    ("name", "message"), [("temperature1", "'temperature1-eth0' is too long"), ("h1;touch x", "to a shell as it is")]
)
def test_a_name_that_mininet_cannot_take_is_refused_before_anything_starts(script, name, message):
    path = script(f"net = Mininet(); net.addLink(net.addHost({name!r}), net.addSwitch('s1')); net.interact()")
    with pytest.raises(InputError, match=message):
        run(path)


def test_a_link_too_slow_for_real_time_is_refused(scenario):
    with pytest.raises(InputError, match="link sink - relay has 1 bit/s"):
        run(scenario(link={"rate": 1}), sim="mininet")
