"""Scripts on the real Open vSwitch, with its user-space datapath, which needs no kernel module."""

import shutil
import subprocess
import tempfile

import pytest

from jcc_mininet.system.installation import tool_path
from tests.processes import eventually

pytestmark = pytest.mark.mininet

# A hub floods every frame that reaches it. That datapath fills in no checksums, hence `txo`.
NETWORK = """
        CONTROLLER = "ovs-testcontroller --hub --noflow ptcp:6653:127.0.0.1"
        net = Mininet(controller=None, link=TCLink, autoStaticArp=True)
        sink, sensor = net.addHost("sink"), net.addHost("sensor")
        def join(*links):
            for a, b, bw in links:
                net.addLink(a, b, bw=bw, txo=False)
"""
PAIR = """
        s1, s2 = (net.addSwitch(name, datapath="user") for name in ("s1", "s2"))
        join((sink, s1, 20), (s1, s2, 10), (s2, sensor, 20))
"""
STARTS = {
    "its own start()": """
        class Mine(Controller):
            def start(self):
                self.cmd(f"(sleep 0.5; exec {CONTROLLER}) >/dev/null 2>&1 &")
            def stop(self):
                self.cmd("kill $!")
        net.addController("c0", Mine)
        net.start()
    """,
    "before net.start": """
        net.addController("c0", RemoteController, ip="127.0.0.1", port=6653)
        subprocess.Popen(CONTROLLER.split())
        net.start()
    """,
    "after net.start": """
        net.addController("c0", RemoteController, ip="127.0.0.1", port=6653)
        net.start()
        subprocess.Popen(CONTROLLER.split())
    """,
}
LOOK = """
        CLI(net)
        open("seen", "w").write(s1.cmd("ovs-vsctl list-br"))
        open("flows", "w").write(s1.dpctl("dump-flows"))
        net.stop()
"""


@pytest.fixture
def ovs(machine, missing):
    """The machine, with daemons of its own that know nothing of any others."""
    for program in ("ovs-vswitchd", "ovs-testcontroller"):
        if not shutil.which(program, path=tool_path()):
            missing(f"{program} is not installed")
    with tempfile.TemporaryDirectory() as folder:
        machine.env.update(dict.fromkeys(("OVS_RUNDIR", "OVS_DBDIR", "OVS_LOGDIR", "OVS_SYSCONFDIR"), folder))
        machine.shell("ovsdb-tool create")
        quiet = {"stderr": subprocess.DEVNULL}
        with (
            machine.daemon("ovsdb-server", f"--remote=punix:{folder}/db.sock", **quiet),
            machine.daemon("ovs-vswitchd", "--pidfile", "--disable-system", **quiet),
        ):
            # With a first bridge, the datapath's own device is there before the machine's state is noted.
            machine.shell("ovs-vsctl --retry -t 30 init -- add-br s8 -- set bridge s8 datapath_type=netdev")
            machine.note_state()
            yield machine
            assert eventually(lambda: machine.shell("ovs-vsctl list-br") == b"s8\n", 10)


def rates(result):
    return {frozenset((link["a"], link["b"])): link["rate"] for link in result["scenario"]["links"]}


@pytest.mark.parametrize("start", STARTS)
def test_the_scripts_own_controller_and_switches_are_used(ovs, script, scenario, start):
    workload = scenario([], nodes={}, items=[{"requests": 2, "size": "1kB"}], period=0.2)
    path = script(NETWORK + PAIR + STARTS[start] + LOOK)
    result = ovs.untimed(path, "--workload", workload)
    # With no flows of their own, they can have forwarded only through the controller.
    assert (ovs.folder / "seen").read_text().split() == ["s1", "s2", "s8"]
    assert "88b5" not in (ovs.folder / "flows").read_text()
    assert any("stand in" in note for note in result["notes"]) == (start == "after net.start")
    assert sorted(rates(result).values()) == [10e6, 20e6, 20e6]


def test_bridges_stand_in_where_the_controller_never_listens(ovs, script, scenario):
    workload = scenario([], nodes={}, items=[{"requests": 2, "size": "1kB"}], period=0.2)
    path = script(NETWORK + PAIR + "        CONTROLLER = 'false'" + STARTS["its own start()"] + LOOK)
    notes = ovs.untimed(path, "--workload", workload)["notes"]
    assert "their controller is not available, so Linux bridges stand in for these switches: s1, s2" in notes
    assert (ovs.folder / "seen").read_text().split() == ["s8"]


def test_no_probe_reaches_a_switch_that_floods(ovs, script, scenario):
    workload = scenario([], nodes={}, items=[{"requests": 2, "size": "1kB"}], period=0.2)
    (ovs.folder / "watch.py").write_text(
        "from socket import *\n"
        "tap = socket(AF_PACKET, SOCK_RAW, htons(0x88B5))\n"
        "while True:\n"
        "    print(tap.recv(14)[6:12].hex(':'), flush=True)\n"
    )
    watch = """
        net.start()
        sink.cmd(sys.executable, "-S watch.py >senders &")
        for switch in (s1, s2):
            switch.dpctl("add-flow", "actions=flood")
        open("neighbour", "w").write(str(sink.intf().link.intf2.MAC()))
        net.stop()
    """
    ovs.untimed(script(NETWORK + PAIR + watch), "--workload", workload)
    neighbour, senders = (ovs.folder / "neighbour").read_text(), (ovs.folder / "senders").read_text().split()
    assert set(senders) == {neighbour}


@pytest.mark.parametrize("tree", ["stp", "rstp"])
def test_a_spanning_tree_is_waited_for(ovs, script, scenario, tree):
    body = f"""
        s1, s2, s3 = (net.addSwitch(f"s{{n}}", cls=OVSBridge, datapath="user") for n in (1, 2, 3))
        join((sink, s1, 10), (s1, s2, 10), (s1, s3, 10), (s2, s3, 10), (s3, sensor, 10))
        net.configLinkStatus("s2", "s3", "down")
        net.start()
        for switch, priority in ((s1, 8192), (s2, 4096), (s3, 12288)):
            quick = (f"priority={{priority}}", "max-age=6", "forward-delay=4")
            settings = (f"other_config:{tree}-{{setting}}" for setting in quick)
            switch.vsctl("set bridge", switch, "{tree}_enable=true", *settings)
        net.configLinkStatus("s2", "s3", "up")
        net.stop()
    """
    workload = scenario([], nodes={"s2": {"cache": "20kB"}}, items=[{"requests": 2, "size": "1kB"}], period=0.2)
    result = ovs.untimed(script(NETWORK + body), "--workload", workload)
    assert any(note.endswith("a spanning tree blocks them: s1 - s3") for note in result["notes"]), result["notes"]
    assert result["plan"]["items"][0]["path"] == ["sink", "s1", "s2", "s3", "sensor"]
    assert result["optimized"]["measured_hits"] == 1
