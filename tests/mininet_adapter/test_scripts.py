"""The user's own network, through `jcc run` and through the hook."""

import re
import shutil
from pathlib import Path

import pytest

from jcc_mininet.system.kernel import has_netem
from jcc_plugin import load_result
from tests.mininet_adapter.agreement import assert_agrees, repeated

pytestmark = pytest.mark.mininet
EXAMPLES = Path(__file__).parents[2] / "examples" / "mininet"


def test_a_switch_caches_through_a_helper(machine):
    result = machine.run(EXAMPLES / "campus.py", "--workload", EXAMPLES / "workload.toml")
    assert [item["cache"] for item in result["plan"]["items"]] == ["s2", None]
    assert result["optimized"]["measured_hits"] == 19
    assert {node["id"] for node in result["scenario"]["nodes"]} == {"s1", "s2", "sensor1", "sensor2", "office"}


def test_an_export_of_miniedit_runs_and_what_is_not_in_force_is_reported(machine, script, scenario):
    path = script("""
        os.system("./mn -c")
        net = Mininet(topo=None, build=False)
        c0 = net.addController(name="c0", controller=Controller, protocol="tcp", port=6633)
        router = net.addHost("relay", cls=Node, ip="0.0.0.0")
        s9 = net.addSwitch("s9", cls=OVSKernelSwitch)
        sink = net.addHost("sink", cls=Host, ip="10.0.1.1/24", defaultRoute="via 10.0.1.254")
        sensor = net.addHost("sensor", cls=Host, ip="10.0.2.1/24", defaultRoute="via 10.0.2.254")
        net.addLink(sink, s9, bw=1)
        net.addLink(s9, router, cls=TCLink, **{"bw": 10, "delay": "2ms"})
        net.addLink(router, sensor, cls=TCLink, **{"bw": 50})
        net.build()
        c0.start()
        net.get("s9").start([c0])
        sensor.cmd("tc qdisc replace dev sensor-eth0 root handle 7: tbf rate 10mbit burst 5000 latency 1s")
        CLI(net)
        net.stop()
        open("went on", "w").close()
    """)
    # The real `mn -c` would end others' networks if it got through, so the test brings its own.
    (machine.folder / "mn").write_text("#!/bin/sh\ntouch cleaned\n")
    (machine.folder / "mn").chmod(0o755)
    result = machine.run(path, "--workload", scenario([]))
    (rates,) = (note for note in result["notes"] if "declared rate is not in force" in note)
    assert "sink - s9 (no limit, not 1 Mbit/s)" in rates
    assert "relay - sensor (10 Mbit/s, not 50 Mbit/s)" in rates
    assert any("no netem" in note and "s9 - relay (0 s, not 2 ms)" in note for note in result["notes"]) != has_netem()
    assert any("skipped" in note for note in result["notes"])
    assert not (machine.folder / "cleaned").exists()
    assert (machine.folder / "went on").exists()


def test_a_built_in_topology_with_loops_runs_the_sample_workload(machine):
    result = machine.run("--topo", "torus,3,3", "--link", "tc,bw=20", "--duration", 3)
    assert (len(result["scenario"]["nodes"]), len(result["scenario"]["links"])) == (18, 17)
    assert any("spanning tree" in note for note in result["notes"])


def test_a_ring_of_hosts_needs_no_routes_or_addresses(machine, script, scenario):
    path = script("""
        class Ring(Topo):
            def build(self):
                sink, relay, sensor = map(self.addHost, ("sink", "relay", "sensor"))
                for a, b, bw in ((sink, relay, 10), (relay, sensor, 10), (sensor, sink, 1)):
                    self.addLink(a, b, bw=bw)
        net = Mininet(Ring(), link=TCLink, autoStaticArp=True)
        net.start()
        net.stop()
    """)
    result = machine.run(path, "--workload", scenario([]))
    assert result["plan"]["items"][0]["path"] == ["sink", "relay", "sensor"]


@pytest.mark.parametrize("flow", ["-u -b 3M", "-w 64k"], ids=["UDP", "TCP"])
def test_the_scripts_own_traffic_is_predicted_and_changes_no_link(machine, script, scenario, flow):
    path = script(f"""
        net = Mininet(switch=LinuxBridge, controller=None, link=TCLink)
        s1, s2 = net.addSwitch("s1"), net.addSwitch("s2")
        sensor, client, sink, server = map(net.addHost, ("sensor", "client", "sink", "server"))
        for a, b, bw in ((sensor, s1, 10), (client, s1, 50), (s1, s2, 10), (sink, s2, 50), (server, s2, 50)):
            net.addLink(a, b, bw=bw)
        net.start()
        server.cmd("iperf -s {"-u" if "-u" in flow else ""} &")
        while ":5001" not in server.cmd("ss -lntu"):
            time.sleep(0.05)
        client.cmd(f"iperf -c {{server.IP()}} {flow} -t 120 >/dev/null &")
        # As if it had gone on for longer than JCC waits.
        import signal
        signal.setitimer(signal.ITIMER_REAL, 0.5)
        time.sleep(1)
        net.stop()
    """)
    result = machine.untimed(path, "--workload", scenario([], nodes={}, items=[{"requests": 8}]))
    assert [link["rate"] for link in result["scenario"]["links"]] == [10e6, 50e6, 10e6, 50e6, 50e6]
    assert any(note.startswith("other traffic") and "s1 -> s2 (" in note for note in result["notes"])
    assert any(note.endswith("their figures include our traffic: iperf") for note in result["notes"])
    assert any(note.startswith("the script was still busy") for note in result["notes"])
    for period in result["periods"]:
        assert not [finding for finding in period["findings"] if finding["cause"] == "link"]
        figures = period["headline"]
        assert figures["busiest_link"] == ["s1", "s2"]
        assert figures["load"]["predicted"] > (0.25 if "-u" in flow else 0.5)


def test_the_example_of_the_hook(machine):
    process = machine.start(program=[shutil.copytree(EXAMPLES, machine.folder / "e") / "hook.py"])
    output, errors = process.communicate(timeout=300)
    assert re.match(r"(pass|fail): the plan saved [12]\.\d\d s of ", output), errors


def test_the_hook_leaves_the_network_running_as_it_was(machine, script, scenario):
    workload = scenario([], nodes={"s1": {"cache": "20kB"}, "sensor": {"min_ratio": 0.5}})
    path = script(f"""
        import json, socket
        from pathlib import Path
        from jcc_mininet import attach, topology_of
        from jcc_plugin import save_result
        net = Mininet(switch=LinuxBridge, controller=None, link=TCLink)
        sink, sensor, s1 = net.addHost("sink"), net.addHost("sensor"), net.addSwitch("s1")
        net.addLink(sink, s1, bw=10)
        net.addLink(sensor, s1, bw=10)
        net.start()
        def state():
            look = "ip -4 -o address; ip -br link; ip route; tc qdisc; cat /proc/sys/net/ipv4/tcp_slow_start_after_idle"
            children = "".join(path.read_text() for path in Path("/proc/self/task").glob("*/children"))
            return [sink.cmd(look), sensor.cmd(look), s1.intfNames(), socket.if_nameindex(), children]
        before, rates = state(), [link.rate for link in topology_of(net).links]
        result = attach(net, {str(workload)!r})
        after = state()
        # A refusal comes from the other host, so it shows that the network still carries packets.
        reply = sink.cmd(f"timeout 5 bash -c 'LC_ALL=C; : > /dev/tcp/{{sensor.IP()}}/9'")
        net.stop()
        save_result(result, "result.json")
        print(json.dumps(dict(rates=rates, before=before, after=after, reply=reply)))
    """)

    def hooked_run():
        seen = machine.result(machine.start(program=[path]), status=0)
        assert_agrees(result := load_result(machine.folder / "result.json"))
        return seen, result

    seen, result = repeated(hooked_run)
    assert (result.plan.items[0].cache, seen["rates"]) == ("s1", [10e6, 10e6])
    assert seen["after"] == seen["before"]
    assert "refused" in seen["reply"]


def test_a_script_that_fails_is_quoted(machine, script):
    path = script("""
        net = Mininet(switch=LinuxBridge, controller=None)
        host = net.addHost("h1")
        net.addLink(host, net.addSwitch("s1"))
        if host.cmd("echo real").strip():
            raise RuntimeError("no licence")
    """)
    assert "net.py, line 13: RuntimeError: no licence" in machine.run(path, status=4)
