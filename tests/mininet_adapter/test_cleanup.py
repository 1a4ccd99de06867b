"""However a run ends, nothing of it remains. Every other run of these tests checks that for success and `fail`."""

import os
import signal

import pytest

pytestmark = pytest.mark.mininet

NETWORK = """
    net = Mininet(switch=LinuxBridge, controller=None, link=TCLink)
    sink, sensor, s1 = net.addHost("sink"), net.addHost("sensor"), net.addSwitch("s1")
    net.addLink(sink, s1, bw=10)
    net.addLink(sensor, s1, bw=10)
"""
ABILITIES = {"s1": {"cache": "20kB"}, "sensor": {"min_ratio": 0.5}}


@pytest.fixture
def running(machine, scenario):
    path = scenario(link={"delay": "1ms"}, period=14)
    process = machine.start_until("Period 0", "run", path, "--sim", "mininet")
    assert len(machine.processes("jcc-agent")) == 3
    return process


def test_ctrl_c(machine, running):
    os.killpg(running.pid, signal.SIGINT)
    machine.result(running, status=130)


def test_a_killed_agent(machine, running):
    os.kill(max(machine.processes("jcc-agent")), signal.SIGKILL)
    assert "died" in machine.result(running, status=4)


def test_a_killed_runner(machine, running):
    os.kill(max(machine.processes(r"(?s)^python.*jcc_mininet\.runner")), signal.SIGKILL)
    machine.result(running, status=4)


def test_a_reducer_that_fails(machine, scenario):
    (machine.folder / "greedy.py").write_text("def more(data, size):\n    return data\n")
    errors = machine.run(scenario(), "--sim", "mininet", "--reducer", "greedy.py:more", status=4)
    assert "the agent on sensor failed: the reducer gave 30,000 bytes where at most 15,000" in errors


def test_sigkill_and_the_next_run(machine, running, scenario):
    running.kill()
    machine.assert_clean()
    machine.run(scenario(), "--sim", "mininet")


def test_sigkill_of_a_script_that_needs_the_machines_own_interfaces(machine, script, scenario):
    path = script(NETWORK + '    Intf("h9-eth0", node=s1, up=None)\n    net.build()\n    s1.start([])\n    CLI(net)\n')
    process = machine.start_until("Period 0", "run", path, "--workload", scenario([], nodes=ABILITIES, period=14))
    assert b"s1-eth1" in machine.shell("ip link")
    process.kill()
    machine.assert_clean()


def test_ctrl_c_in_the_hook(machine, script, scenario):
    workload = scenario([], nodes=ABILITIES, period=14)
    path = script(f"""{NETWORK}
    import logging
    from jcc_mininet import attach
    logging.basicConfig(level=logging.INFO)
    net.start()
    try:
        attach(net, {str(workload)!r})
    except KeyboardInterrupt:
        print(s1.intfNames(), sink.cmd("echo alive"), file=sys.stderr)
    net.stop()
    """)
    process = machine.start_until("Period 0", program=[path])
    os.killpg(process.pid, signal.SIGINT)
    assert "['lo', 's1-eth1', 's1-eth2'] alive" in machine.result(process, status=0)
