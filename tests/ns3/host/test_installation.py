"""Finding ns-3, on folders laid out as its builds and packages are."""

import sys

import pytest

from jcc_ns3.adapter import Ns3Adapter
from jcc_ns3.installation import REQUIRED_MODULES, find_ns3
from jcc_plugin.errors import InputError, SimulatorError


@pytest.fixture(autouse=True)
def _no_chosen_ns3(monkeypatch):
    monkeypatch.delenv("JCC_NS3_PATH", raising=False)


def lay_out(prefix, pattern, *, modules=REQUIRED_MODULES, content=b"code"):
    (prefix / "include/ns3").mkdir(parents=True, exist_ok=True)
    for module in modules:
        (prefix / f"include/ns3/{module}-module.h").touch()
        library = prefix / pattern.format(module)
        library.parent.mkdir(parents=True, exist_ok=True)
        library.write_bytes(content)


def configure(tree, profile):
    lock = tree / f".lock-ns3_{sys.platform}_build"
    lock.write_text(f"out_dir = '{tree / 'out'}'\nBUILD_PROFILE = '{profile}'\n")


@pytest.mark.parametrize(
    ("pattern", "version", "flags"),
    [
        ("lib/libns3.37-{}-debug.so", "3.37", ("-std=c++17", "-DNS3_BUILD_PROFILE_DEBUG")),
        ("lib64/libns3.44-{}.so", "3.44", ("-std=c++20", "-DNS3_BUILD_PROFILE_RELEASE")),
        ("lib/libns3.46.1-{}-optimized.so", "3.46.1", ("-std=c++2b", "-DNS3_BUILD_PROFILE_OPTIMIZED")),
        ("lib/libns3-dev-{}-default.so", "3-dev", ("-std=c++2b", "-DNS3_BUILD_PROFILE_DEBUG")),
        ("lib/aarch64-linux-gnu/libns3-{}.so.41", "3.41", ("-std=c++20", "-DNS3_BUILD_PROFILE_RELEASE")),
    ],
)
def test_reads_the_version_and_profile_from_the_names(tmp_path, pattern, version, flags):
    lay_out(tmp_path, pattern)
    ns3 = find_ns3(tmp_path)
    assert (ns3.version, ns3.flags, set(ns3.libraries)) == (version, flags, set(REQUIRED_MODULES))


def test_logging_and_assertions_follow_the_libraries(tmp_path):
    lay_out(tmp_path, "lib/libns3.44-{}.so", content=b"_ZN3ns315ParameterLogger\0NS_ASSERT failed")
    assert find_ns3(tmp_path).flags[2:] == ("-DNS3_LOG_ENABLE", "-DNS3_ASSERT_ENABLE")


@pytest.mark.parametrize("profile", ["debug", "optimized"])
def test_a_tree_gives_the_profile_that_it_is_configured_for(tmp_path, profile):
    for built in ("debug", "optimized"):
        lay_out(tmp_path / "out", f"lib/libns3.44-{{}}-{built}.so")
    configure(tmp_path, profile)
    assert find_ns3(tmp_path).profile == profile
    assert find_ns3(near=tmp_path / "scratch/mine.cc") == find_ns3(tmp_path)


@pytest.mark.parametrize(
    ("pattern", "modules", "message"),
    [
        ("lib/libns3.44-{}.so", REQUIRED_MODULES[:-2], "./ns3 build internet point-to-point"),
        ("lib/libns3.35-{}.so", REQUIRED_MODULES, "too old"),
        ("lib/libns3.44-{}.a", REQUIRED_MODULES, "no shared libraries"),
    ],
)
def test_an_unusable_build_says_what_to_do(tmp_path, pattern, modules, message):
    lay_out(tmp_path, pattern, modules=modules)
    with pytest.raises(SimulatorError, match=message):
        find_ns3(tmp_path)


def test_a_wrong_path_is_bad_input_and_doctor_reports_it(tmp_path):
    with pytest.raises(InputError, match="not a folder"):
        find_ns3(tmp_path / "absent")
    check, *_ = Ns3Adapter().doctor({"ns3_path": str(tmp_path / "absent")})
    assert (check.name, check.found, check.required) == ("ns-3", False, True)
