"""Cables that lose packets, are busy, have a tiny MTU or pass a hub: what is listed, and which cause is named."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks.ns3_accuracy import two_way_workload
from jcc_ns3.build import build_program
from jcc_plugin import InputError, Item, Link, Node, Scenario, run
from jcc_plugin.adapter import Target
from jcc_plugin.cli.main import main
from jcc_plugin.control.targets import survey

pytestmark = pytest.mark.ns3

PER_PACKET = "ns3::RateErrorModel[ErrorUnit=ERROR_UNIT_PACKET|ErrorRate={}]".format
PER_BYTE = "ns3::RateErrorModel[ErrorUnit=ERROR_UNIT_BYTE|ErrorRate={}]".format
PER_BIT = "ns3::RateErrorModel[ErrorUnit=ERROR_UNIT_BIT|ErrorRate={}]".format


@pytest.fixture(scope="module")
def program():
    return str(build_program([Path(__file__).parent / "programs" / "cables.cc"], modules=("csma", "applications")))


def loop(program, *words, sizes=(1000,), requests=200, **sim_options):
    workload = two_way_workload(sizes, requests=requests, period=requests / 10)
    return run(None, workload, arguments=[program, *words], sim_options=sim_options)


def causes(period):
    return {(finding.cause, finding.where) for finding in period.findings}


@pytest.mark.parametrize(
    ("kind", "errors", "small", "full"),
    [
        ("p2p", PER_PACKET(0.05), 0.05, 0.05),
        ("p2p", PER_BYTE(1e-4), 1 - 0.9999**51, 1 - 0.9999**1502),
        ("csma", PER_BIT(1e-5), 1 - 0.99999 ** (8 * 67), 1 - 0.99999 ** (8 * 1518)),
        ("p2p", "ns3::BurstErrorModel[ErrorRate=0.01]", 0.0248, 0.0248),
        ("p2p", "ns3::BinaryErrorModel", 0.5, 0.5),
        ("p2p", "ns3::RateErrorModel[ErrorRate=0.1|IsEnabled=false]", 0, 0),
        ("simple", PER_PACKET(0.4), 0.4, 0.4),
        ("p2p", "own", 1 / 3, 1 / 3),
        ("simple", "own", 1 / 3, 1 / 3),
    ],
)
def test_loss_is_extracted_by_direction_and_size(program, kind, errors, small, full):
    network = survey(Target(arguments=(program, f"--kind={kind}", f"--errors={errors}"), survey_only=True))
    link = network.link_by_ends["1", "2"]
    there, back = link.wires
    error = 0.15 if errors == "own" else 0.002
    assert [there.packet_loss(1), there.packet_loss(there.payload)] == pytest.approx([small, full], rel=error)
    assert link.loss == there.packet_loss(there.payload)
    assert back.packet_loss(back.payload) == network.link_by_ends["0", "1"].loss == 0
    assert kind == "csma" or link.rate <= 2e6


def test_extract_shows_the_loss_of_each_direction(program, capsys):
    assert main(["extract", "--", program, f"--errors={PER_PACKET(0.05)}"]) == 0
    assert re.search(r"^1 +2 .* 5% \(back: 0%\)$", capsys.readouterr().out, re.MULTILINE)


def test_the_loss_of_bursts_is_what_packets_then_meet(program):
    result = loop(program, "--errors=ns3::BurstErrorModel[ErrorRate=0.1]", requests=10_000)
    (load,) = (load for load in result.baseline.links if load.resent)
    assert load.resent / load.packets == pytest.approx(result.scenario.link_by_ends["1", "2"].loss, rel=0.1)


@pytest.mark.parametrize("errors", [PER_PACKET(0.05), "own"])
def test_loss_is_predicted_under_a_tolerance_of_its_own(program, errors):
    result = loop(program, f"--errors={errors}")
    assert (result.verdict, result.baseline.tolerance, result.baseline.tolerance_reason) == ("pass", 0.15, "with loss")
    assert result.baseline.breakdown.loss > 0.02 * result.baseline.measured_latency


def test_a_link_that_loses_nearly_every_full_packet_has_not_failed(program):
    result = loop(program, f"--errors={PER_BYTE(0.005)}", sizes=(20, 3000), requests=10)
    assert result.baseline.lost > 0
    assert ("loss", ("1", "2")) in causes(result.baseline)
    assert {finding.cause for period in result.periods for finding in period.findings} == {"loss"}


def test_a_probed_link_that_loses_much_is_kept_through_every_survey(program):
    result = loop(program, "--kind=simple", f"--errors={PER_PACKET(0.4)}", requests=50)
    assert [period.lost for period in result.periods] == [0, 0]
    assert ("loss", ("1", "2")) in causes(result.baseline)
    assert not any("failed" in finding.message for period in result.periods for finding in period.findings)


def test_a_list_of_packets_to_drop_is_told_of(program):
    result = loop(program, "--errors=ns3::ReceiveListErrorModel", requests=20)
    assert any("node 2 drops packets from a list" in note for note in result.notes)
    assert ("loss", ("1", "2")) in causes(result.baseline)


def test_a_hub_of_the_programs_own_only_forwards(program):
    result = run(None, arguments=[program, "--kind=hub"])
    assert [node.id for node in result.scenario.nodes if node.forward_only] == ["1"]
    assert result.scenario.routes["0", "2"] == ("0", "1", "2")
    assert result.verdict == "pass"


def test_the_advised_start_comes_after_tcp_has_drained(program):
    words = ("--tcp", "--tcpStop=3s")
    crowded = loop(program, *words, requests=20, ns3_in_place="true")
    start, *_ = re.findall(r"--ns3-start (\d+)", " ".join(crowded.notes))
    assert loop(program, *words, requests=20, ns3_start=start, ns3_in_place="true").verdict == "pass"


def test_no_start_is_advised_where_a_sender_never_stops(program):
    notes = " ".join(loop(program, "--tcp", requests=20, ns3_in_place="true").notes)
    assert "never stops" in notes
    assert "--ns3-start" not in notes


def test_an_mtu_too_small_for_ip_carries_bare_frames():
    link = Link("a", "b", 50e3, 0.005, mtu=64)
    scenario = Scenario((Node("a", cache=8e4), Node("b")), (link,), (Item("k", "b", "a", 8e3, 20),), period=100)
    result = run(scenario)
    assert result.verdict == "pass"
    assert any("MTU" in note for note in result.notes)
    with pytest.raises(InputError, match="link a - b: an MTU of 20 bytes"):
        run(replace(scenario, links=(replace(link, mtu=20),)))
