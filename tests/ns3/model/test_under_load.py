"""The program's own traffic enters the prediction, and the check can still fail under load."""

import pytest

from benchmarks.under_load import build_busy, errors, on_program, slowed
from jcc_plugin.cli.main import main
from jcc_plugin.control import foresight
from jcc_plugin.control.remote import Remote
from jcc_plugin.formats import load_topology
from jcc_plugin.verification.headline import headline
from jcc_plugin.verification.summary import summarise

pytestmark = pytest.mark.ns3


@pytest.fixture(scope="module")
def busy():
    return [str(build_busy()), "--nodes=7"]


@pytest.fixture
def rehearsals(monkeypatch):
    seen, rehearse = [], Remote.rehearse
    monkeypatch.setattr(Remote, "rehearse", lambda *given: seen.append(rehearse(*given)) or seen[-1])
    return seen


def test_bursts_of_udp_are_predicted_in_every_period(busy, rehearsals):
    result = on_program([*busy, "--udp=0.3", "--bursts=1"], 0.3, 120, 1, periods=2, against=("lru",))
    assert [period.verdict for period in result.periods] == ["pass"] * 5
    assert max(errors(result)) < 0.001
    assert {period.tolerance for period in result.periods} == {0.05}
    # One is the benchmark's own. The first three periods start from one state, and the last two each from its own.
    assert len(rehearsals) == 1 + 3
    load = headline(result.baseline).load
    assert load.predicted == pytest.approx(load.measured, abs=0.01)
    assert 0.15 < result.scenario.link_by_ends["n2", "n0"].load_from("n2") < 0.45
    assert result.scenario.link_by_ends["n2", "n0"].load_from("n0") == 0


def test_a_rehearsal_lasts_until_an_overload_has_drained(busy, rehearsals):
    result = on_program([*busy, "--udp=0.5"], 4, 120, 1)
    assert rehearsals[-1].seconds >= result.baseline.end - result.baseline.start > rehearsals[1].seconds
    assert errors(result)[0] < 0.001
    assert max(len(other.frames) for other in rehearsals[-1].others) < 30  # an even flow is a few rows


def test_bulk_tcp_has_a_tolerance_of_its_own(busy):
    result = on_program([*busy, "--tcp=1", "--narrow=1"], 0.05, 60, 2)
    assert result.verdict == "pass"
    assert "to within 15%, the tolerance beside bulk TCP." in summarise(result)


def test_a_rehearsal_with_too_many_frames_gives_its_rates(busy, monkeypatch):
    monkeypatch.setattr(foresight, "MAX_FRAMES", 200)
    assert 0.0001 < errors(on_program([*busy, "--udp=0.4"], 0.2, 120, 1))[0] < 0.05


def test_in_place_the_traffic_is_counted_beforehand(busy):
    result = on_program([*busy, "--udp=0.4"], 0.2, 120, 1, sim_options={"ns3_in_place": "true"})
    assert result.verdict == "pass"
    assert 0.0001 < errors(result)[0] < 0.05


def test_extract_shows_each_links_load(busy, capsys, tmp_path):
    assert main(["extract", "-o", str(tmp_path / "net.json"), "--", *busy, "--udp=0.4", "--start=5s"]) == 0
    rows = {tuple(line.split()[:2]): line for line in capsys.readouterr().out.splitlines()}
    assert rows["n0", "n2"].endswith(("0% (back: 20%)", "0% (back: 19.9%)"))
    assert rows["n0", "n1"].endswith(" 0%")
    assert load_topology(tmp_path / "net.json").link_by_ends["n0", "n2"].load == pytest.approx((0, 0.2), abs=0.002)


def test_a_program_that_ends_in_its_rehearsal_is_still_surveyed(busy, capsys):
    assert main(["extract", "--", *busy, "--abortAt=5s"]) == 0
    assert "7 nodes, 6 links" in capsys.readouterr().out


@pytest.mark.parametrize("seed", [1, 2])
def test_a_link_slowed_by_a_tenth_under_load_is_named(seed):
    result, ends = slowed(11, 440, seed)
    assert result.verdict == "fail"
    assert [set(finding.where) for finding in result.baseline.findings if finding.cause == "link"] == [ends]
