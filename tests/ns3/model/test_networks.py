"""Extraction and accuracy on each kind of network, in a program of the kind that users write."""

import pytest

from benchmarks.ns3_accuracy import build_networks, two_way_workload
from jcc_plugin import RunOptions, run
from jcc_plugin.adapter import Target
from jcc_plugin.control.targets import survey

pytestmark = pytest.mark.ns3


@pytest.fixture(scope="module")
def loop():
    """Run the loop between nodes 0 and 2 of programs/networks.cc, with items of these bytes."""
    program = build_networks()

    def run_on(kind, *words, sizes=(60, 1600, 20_000), periods=1, **sim_options):
        workload = two_way_workload(sizes, requests=20, period=10)
        arguments = [str(program), f"--kind={kind}", *words]
        return run(None, workload, arguments=arguments, sim_options=sim_options, options=RunOptions(periods=periods))

    return run_on


def assert_within(result, tolerance):
    assert result.verdict == "pass", [period.findings for period in result.periods]
    for period in result.periods:
        for item in period.items:
            assert item.measured_latency == pytest.approx(item.predicted_latency, rel=tolerance)


def links_of(result):
    return {link.a + link.b: (link.kind, link.origin) for link in result.scenario.links}


def test_cables_are_read_and_items_take_the_programs_own_routes(loop):
    result = loop("triangle")
    found = {(link.a, link.b): (link.rate, link.reverse_rate, link.delay) for link in result.scenario.links}
    assert found == {
        ("0", "middle"): (10e6, 16e6, 0.001),
        ("middle", "2"): (100e6, None, 0.002),
        ("0", "2"): (1e6, None, 0.02),
    }
    assert {choice.path for choice in result.plan.items} == {("0", "2"), ("2", "0")}
    # The queues hold two packets, so any burst would be lost and show here.
    assert_within(result, 1e-6)


def test_the_bridges_attributes_and_trace_sources(loop, capfd):
    result = loop("triangle", "--helper", sizes=(100,))
    assert result.baseline.start == 2
    assert result.plan.items[0].path == ("0", "middle", "2")
    lines = [line.split() for line in capfd.readouterr().err.splitlines()]
    traced = [line for line in lines if line and line[0] in ("PlanApplied", "Answered", "Finished")]
    assert [line[0] for line in traced] == ["PlanApplied", *["Answered"] * 20] * 2 + ["Finished"]
    assert list(map(float, traced[1][1:])) == pytest.approx([0, result.baseline.items[0].latencies[0], 800], rel=1e-5)


def test_an_interface_that_the_program_takes_down_is_planned_around(loop):
    result = loop("triangle", "--downAt=5s", periods=2)
    assert [period.lost for period in result.periods] == [0, 0, 0]
    assert result.periods[-1].plan.items[0].path == ("0", "middle", "2")
    assert result.periods[-1].verdict == "pass"


def test_the_programs_own_traffic_goes_on_and_is_counted(loop, capfd):
    result = loop("bus", "--interval=500ms")
    assert "own packets: 17 sent, 17 received" in capfd.readouterr().err
    (load,) = (load for load in result.baseline.links if (load.sender, load.receiver) == ("1", "0"))
    assert load.foreign_bytes == 17 * 1030
    assert_within(result, 0.01)


@pytest.mark.parametrize("words", [(), ("--ipv6",)])
def test_a_bus_joins_each_two_of_its_members(loop, words):
    result = loop("bus", "--nodes=4", *words)
    assert links_of(result) == {"01": ("point-to-point", "read")} | dict.fromkeys(("12", "13", "23"), ("csma", "read"))
    bus = result.scenario.link_by_ends["2", "3"]
    assert (bus.rate, bus.delay) == (10e6, 50e-6)
    assert_within(result, 0.01)


@pytest.mark.parametrize("words", [(), ("--ipv6",)])
def test_bridges_only_forward(loop, words):
    result = loop("bridges", *words)
    assert [node.id for node in result.scenario.nodes if node.forward_only] == ["3", "4"]
    assert result.scenario.routes["0", "2"] == ("0", "3", "4", "2")
    assert_within(result, 0.05)


@pytest.mark.parametrize(
    ("standard", "manager", "rate"),
    [("a", "ConstantRate", 6e6), ("b", "ConstantRate", 11e6), ("g", "Aarf", 54e6), ("ax", "Ideal", None)],
)
def test_stations_reach_each_other_through_their_access_point(loop, standard, manager, rate):
    result = loop("wifi", f"--standard={standard}", f"--manager={manager}")
    assert links_of(result) == dict.fromkeys(("01", "12"), ("wifi", "measured"))
    assert result.scenario.routes["0", "2"] == ("0", "1", "2")
    if rate:
        assert [link.rate for link in result.scenario.links] == pytest.approx([rate] * 2, rel=0.1)
    assert_within(result, 0.1)


@pytest.mark.parametrize("routing", ["olsr", "aodv"])
def test_an_ad_hoc_network_has_the_links_in_range_and_its_protocols_routes(loop, routing):
    result = loop("adhoc", "--nodes=4", "--spacing=40", f"--routing={routing}")
    assert links_of(result) == dict.fromkeys(("01", "12", "23"), ("wifi", "measured"))
    assert result.scenario.routes["0", "2"] == ("0", "1", "2")
    assert_within(result, 0.1)


def test_a_channel_that_the_program_saturates_is_not_taken_for_a_slow_link(loop):
    result = loop("adhoc", "--spacing=40", "--interval=1ms", sizes=(60,), ns3_start="0.75s", ns3_stop="jcc")
    assert [link.rate for link in result.scenario.links] == pytest.approx([6e6] * 2, rel=0.1)
    assert {finding.cause for finding in result.baseline.findings} <= {"queueing", "loss"}
    assert result.baseline.verdict == "fail"


@pytest.mark.parametrize("kind", ["6lowpan", "lr-wpan"])
def test_a_line_of_sensors(loop, kind):
    result = loop(kind, "--spacing=80", sizes=(60, 130, 500))
    assert links_of(result) == dict.fromkeys(("01", "12"), ("lr-wpan", "measured"))
    assert [link.rate for link in result.scenario.links] == pytest.approx([250e3] * 2, rel=0.2)
    assert_within(result, 0.1)


def test_moving_radios_are_measured_while_their_links_are_as_probed(loop):
    result = loop("wifi", "--walk", "--standard=ax", "--manager=Ideal", "--spacing=5")
    assert result.verdict == "pass"
    assert result.baseline.end - result.baseline.start < 2
    assert any("--duration 10" in note for note in result.notes)


@pytest.mark.parametrize(
    ("words", "hardware"),
    [
        ("--standard=b", 11e6),
        ("--standard=b --manager=Aarf", 11e6),
        ("--standard=a", 6e6),
        ("--standard=g --manager=Minstrel", 54e6),
        ("--standard=n", 65e6),
        ("--standard=ac --manager=Ideal", 390e6),
        ("--standard=ax", 306.25e6),
    ],
)
def test_no_link_beats_its_radio_and_a_poor_fit_is_said(words, hardware, caplog):
    crowd = "--kind=adhoc --nodes=6 --spacing=1 --drift=0.1 --interval=2ms"
    arguments = (str(build_networks()), *crowd.split(), *words.split())
    with caplog.at_level("INFO", logger="jcc"):
        network = survey(Target(arguments=arguments, survey_only=True, options={"ns3_start": "1s"}))
    rates = [wire.rate for link in network.links for wire in link.wires]
    assert len(rates) == 30
    assert max(rates) <= hardware * (1 + 1e-9)
    if "manager" not in words:
        assert max(rates) == pytest.approx(hardware)
    assert "a poor fit on the links 0 - 1" in caplog.text


def test_the_sample_avoids_a_radio_that_drifts_out_of_range():
    words = ["--kind=adhoc", "--nodes=4", "--spacing=40", "--drift=6", "--routing=aodv"]
    result = run(None, arguments=[str(build_networks()), *words])
    assert {end for item in result.scenario.items for end in (item.source, item.sink)} == {"0", "1", "2"}
    assert result.verdict == "pass"
