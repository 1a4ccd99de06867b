"""An unedited program prints and writes under JCC what it does alone."""

import json
import subprocess
from pathlib import Path

import pytest

from jcc_ns3.build import Builder
from jcc_ns3.installation import find_ns3

pytestmark = pytest.mark.ns3
FILES = {"input": b"abc", "table": b"......", "mapped": b"\0", "history": b"old", "stale": b"", "typed": b"xyz"}
REDIRECTED = ("sh", "-c", 'cat typed | "$0" "$@" > printed 2>&1; echo $? > status')


@pytest.fixture(scope="session")
def bystander(programs):
    builder = Builder(find_ns3())
    return builder.make(builder.users_program(programs / "bystander.cc"))


@pytest.fixture
def fresh_folder(tmp_path, monkeypatch):
    def enter(name):
        (tmp_path / name).mkdir()
        monkeypatch.chdir(tmp_path / name)
        for file, content in FILES.items():
            Path(file).write_bytes(content)

    return enter


def files():
    return {str(path): path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def test_output_and_files_are_the_same_to_the_byte(jcc, passed, bystander, workload, fresh_folder):
    fresh_folder("alone")
    subprocess.run([*REDIRECTED, bystander], check=True, timeout=60)
    alone = files()
    assert alone["status"] == b"0\n"
    assert {"chain-0-1.pcap", "chain-0-1.tr", "flows.xml", "out/2/new", "commands"} < alone.keys()

    fresh_folder("hooked")
    words = ("--periods", 2, "--against", "lru", "--", *REDIRECTED, bystander)
    result = passed(jcc("run", "--json", "--workload", workload, *words))
    assert files() == alone
    assert not any("include JCC's traffic" in note for note in result["notes"])


def test_each_policy_meets_the_same_traffic(jcc, passed, bystander, workload, fresh_folder):
    fresh_folder("run")
    words = ("--periods", 2, "--against", "lru", "--", *REDIRECTED, bystander)
    periods = passed(jcc("run", "--json", "--workload", workload, *words))["periods"]
    met = [(period["start"], [link["foreign_bytes"] for link in period["links"]]) for period in periods]
    assert met[0] == met[1] == met[2]
    assert met[3] == met[4]
    assert (met[0][0], met[3][0]) == (0, 2)
    assert any(met[0][1])


def test_extract_changes_no_file(jcc, bystander, fresh_folder):
    fresh_folder("extract")
    Path("chain-0-1.pcap").write_text("last week's trace")
    Path("made/last week").mkdir(parents=True)
    Path("made/last week/results").write_text("42")
    before = files()
    done = jcc("extract", "--json", "--ns3-start", "2s", "--", bystander)
    assert len(json.loads(done.stdout)["links"]) == 2
    assert files() == before


def test_rand_is_not_seeded_by_a_module_that_the_program_never_calls(bystander, fresh_folder):
    fresh_folder("alone")
    done = subprocess.run([bystander], stdin=subprocess.DEVNULL, capture_output=True, check=True, timeout=60)
    assert done.stdout.startswith(b"rand 1804289383\n")  # the GNU C library's first, unseeded


@pytest.mark.parametrize(
    ("options", "arguments"), [(["--ns3-in-place"], []), ([], ["thread"])], ids=["asked", "thread"]
)
def test_in_place_it_keeps_its_port_and_applications(
    jcc, passed, bystander, workload, fresh_folder, options, arguments
):
    fresh_folder("shared")
    result = passed(jcc("run", "--json", "--workload", workload, *options, "--", *REDIRECTED, bystander, *arguments))
    assert b"bind 0, applications 0\n" in Path("printed").read_bytes()
    assert Path("chain-0-1.pcap").stat().st_size > 20 * 3000
    assert any("include JCC's traffic" in note for note in result["notes"])
    assert any("has threads" in note for note in result["notes"]) == bool(arguments)
    assert result["optimized"]["start"] == result["baseline"]["end"]


@pytest.mark.parametrize("options", [[], ["--ns3-in-place"]], ids=["copied", "in place"])
def test_it_runs_to_its_end_when_jcc_finds_no_plan(jcc, quirks, workload, options):
    costly = workload.read_text().replace("min_ratio", "tx = 1, min_ratio")
    Path("tight.toml").write_text(f'energy_budget = "1nJ"\n{costly}')
    done = jcc("run", "--workload", "tight.toml", *options, "--", quirks)
    assert done.returncode == 3
    assert "ended at 30 with 30 packets" in done.stderr


@pytest.mark.parametrize("options", [[], ["--ns3-in-place"]], ids=["copied", "in place"])
def test_a_program_with_a_stop_time_may_outlast_the_timeout(jcc, quirks, workload, options):
    # Its 4,000 steps sleep for a millisecond each.
    done = jcc("run", "--workload", workload, "--timeout", 3, *options, "--", quirks, "--crawl=10", "--stop=10.04")
    assert "ended at 10.04" in done.stderr
