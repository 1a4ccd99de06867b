import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).parent.parent

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


pytest.register_assert_rewrite("tests.mininet_adapter.agreement")


def skip_or_fail(reason):
    """A missing tool skips a test on a user's machine, and fails it in CI."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def missing():
    return skip_or_fail


def pytest_runtest_setup(item):
    for simulator in ("ns3", "mininet"):
        if item.get_closest_marker(simulator) and (lacking := _lacking(simulator)):
            skip_or_fail(lacking)


_LACKING = {}


def _lacking(simulator):
    from jcc_plugin.adapter import adapter_named

    if simulator not in _LACKING:
        checks = adapter_named(simulator).doctor({})
        _LACKING[simulator] = "; ".join(f"{c.name}: {c.detail}" for c in checks if c.required and not c.found)
    return _LACKING[simulator]


@pytest.fixture(scope="session")
def lend_compiled():
    """Link what the user's cache has compiled into a test's own, which would take a minute to compile it again."""
    from jcc_plugin._system.user_cache import cache_folder

    usual = cache_folder("build").parent

    def lend(cache, *others):
        Path(cache).mkdir(parents=True, exist_ok=True)
        for folder in (*usual.glob("solver-*"), *(usual / name for name in others)):
            if folder.is_dir():
                Path(cache, folder.name).symlink_to(folder)

    return lend


@pytest.fixture(scope="session")
def reference():
    """The folder of scenarios with known optima."""
    return ROOT / "tests" / "data" / "reference"


@pytest.fixture(scope="session")
def jcc():
    """Run the command as a user would: `jcc("solve", path, "--json")` gives the finished process."""

    def run(*words, timeout=400, **options):
        command = [sys.executable, "-m", "jcc_plugin", *map(str, words)]
        return subprocess.run(command, capture_output=True, text=True, timeout=timeout, check=False, **options)

    return run
