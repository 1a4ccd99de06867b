"""Reading topologies, which needs Mininet's Python files and nothing else."""

import json
import socket
from pathlib import Path

import pytest

from jcc_mininet import topology_of
from jcc_plugin.adapter import Target
from jcc_plugin.control.targets import survey
from jcc_plugin.errors import InputError

pytestmark = pytest.mark.usefixtures("importable")
DEBIANS_EXAMPLES = Path("/usr/share/doc/mininet/examples")

PAIR = """
    class Pair(Topo):
        def build(self, bw=10):
            self.addLink(self.addHost("h1"), self.addSwitch("s1"), bw=bw, delay="5ms")
"""
PAIR_LINKS = {("h1", "s1"): (10e6, 0.005)}


def extract(program=None, *arguments, **options):
    return survey(Target(program=program, arguments=arguments, options=options))


def links(topology):
    return {(link.a, link.b): (link.rate, link.delay) for link in topology.links}


@pytest.mark.parametrize(
    "ending",
    [
        "",
        "Mininet(Pair(int(input('Mbit/s [10]: ') or 10)), link=TCLink).interact()",
        "topos = {'pair': lambda: Pair()}",
        "Mininet(Pair(), link=TCLink).interact()",
        "net = Mininet(Pair(), link=TCLink, host=CPULimitedHost); net.start(); net.pingAll(); net.iperf(net.hosts * 2)",
        "net = Mininet(Pair(), link=TCLink); net.start(); input('Enter to stop'); net.stop()",
        "net = Mininet(Pair(), link=TCLink); net.start()\n    while True: time.sleep(1)",
        "net = Mininet(Pair(), link=TCLink); net.start(); float(net['h1'].cmd('cat /proc/loadavg')[:4])",
        "net = Mininet(Pair(), link=TCLink, controller=lambda name: NOX(name)); net.start(); CLI(net)",
        "import pandas_of_mine.plots; Mininet(Pair(), link=TCLink).interact()",
        "assert os.geteuid() == 0; os.makedirs('out/1'); os.chdir('out/1'); Mininet(Pair(), link=TCLink).interact()",
        "end = time.time() + 100\n    while time.time() < end: time.sleep(1)\n    Mininet(Pair(), link=TCLink)",
        "class P4(Switch):\n        def __init__(self, *a, **k): open('/no/program.json')\n"
        "    Mininet(Pair(), link=TCLink, switch=P4).interact()",
    ],
)
def test_however_a_script_goes_on(script, ending):
    topology = extract(script(f"{PAIR}\n    {ending}\n"))
    assert links(topology) == PAIR_LINKS
    assert [(node.id, node.forward_only) for node in topology.nodes] == [("h1", False), ("s1", True)]


def test_only_what_mininet_would_apply_is_given(script, caplog):
    topology = extract(
        script("""
        net = Mininet(build=False)
        net.addController("c0", controller=RemoteController, ip="127.0.0.1")
        s1 = net.addSwitch("s1")
        plain, fast, bare, uneven, twice, late = (net.addHost(f"h{i}") for i in range(6))
        net.addLink(plain, s1, bw=10, delay="1ms")
        net.addLink(fast, s1, cls=TCLink, bw=2000, delay="1.5s")
        net.addLink(bare, s1, cls=TCLink, bw=4.35, delay=250, loss=2)
        net.addLink(uneven, s1, cls=TCLink, params1={"bw": 1, "delay": "9ms"}, params2={"bw": 8}, delay="100us")
        net.addLink(twice, s1, cls=TCLink, bw=3)
        net.addLink(s1, twice, cls=TCLink, bw=4)
        link = net.addLink(late, s1, cls=TCLink, bw=1, delay="1ms")
        net.start()
        for end in (link.intf1, link.intf2):
            end.config(bw=7)
        CLI(net)
        """)
    )
    assert [(k.rate, k.reverse_rate, k.delay, k.loss) for k in topology.links] == [
        (None, None, None, 0),
        (None, None, 1.5, 0),
        (4.35e6, None, 250e-6, 0.02),
        (1e6, 8e6, 100e-6, 0),
        (3e6, None, None, 0),
        (7e6, None, None, 0),
    ]
    assert len(topology.nodes) == 7
    for warning in ("only a TCLink", "up to 1000 Mbit/s", "no unit", "parallel links"):
        assert warning in caplog.text


def test_a_script_changes_starts_and_contacts_nothing(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "results.txt").write_text("precious")
    with socket.create_server(("127.0.0.1", 0)) as server:
        path = script(f"""{PAIR}
    import pathlib, shutil, socket, sqlite3
    from mininet.util import quietRun
    os.system("touch a"); subprocess.run(["touch", "b"]); os.popen("touch c").read(); quietRun("touch d")
    open("results.txt", "w").write("lost"); assert open("results.txt").read() == "lost"
    os.remove("results.txt"); pathlib.Path("e").touch(); pathlib.Path("f").mkdir(); os.open("g", os.O_CREAT)
    sqlite3.connect("h").execute("create table t (x)"); shutil.copy(__file__, "i")
    try: socket.socket().connect({server.getsockname()})
    except OSError: pass
    net = Mininet(Pair(), link=TCLink)
    net.start()
    h1 = net["h1"]
    h1.cmd("touch j"); h1.popen("touch k").wait(); h1.pexec("touch l"); h1.sendCmd("touch m"); h1.waitOutput()
    net.stop()
""")
        assert links(extract(path)) == PAIR_LINKS
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    assert sorted(file.name for file in tmp_path.iterdir()) == ["net.py", "results.txt"]
    assert (tmp_path / "results.txt").read_text() == "precious"


@pytest.mark.parametrize(
    ("topo", "nodes", "count"),
    [
        ("minimal", 3, 2),
        ("single,5", 6, 5),
        ("linear,3,2", 9, 8),
        ("tree,depth=2,fanout=3", 13, 12),
        ("torus,3,3", 18, 27),
    ],
)
def test_built_in_topologies(topo, nodes, count):
    topology = extract(topo=topo, link="tc,bw=5,delay=2ms")
    assert len(topology.nodes) == nodes
    assert list(links(topology).values()) == [(5e6, 0.002)] * count


def test_custom_files_as_mn_takes_them(script, jcc):
    first = script(PAIR + "    topos = {'pair': Pair}\n    if __name__ == '__main__': sys.exit(1)", "first.py")
    second = script("topos = {'other': Topo}", "second.py")
    done = jcc("extract", "--custom", f"{first},{second}", "--topo", "pair,bw=2.5", "--json")
    (link,) = json.loads(done.stdout)["links"]
    assert (link["rate"], link["delay"]) == (2.5e6, 0.005)


def test_a_script_gets_its_arguments_and_its_package(script, tmp_path):
    (tmp_path / "lab").mkdir()
    script("", "lab/__init__.py")
    script(PAIR, "lab/shapes.py")
    path = script("from lab.shapes import Pair\nMininet(Pair(int(sys.argv[1])), link=TCLink).interact()", "lab/run.py")
    assert links(extract(path, "3")) == {("h1", "s1"): (3e6, 0.005)}
    with pytest.raises(InputError, match=r"run\.py, line 9: it needs arguments"):
        extract(path)


def test_a_topo_object():
    from mininet.topo import Topo

    topo = Topo()
    topo.addLink(topo.addHost("h1"), topo.addSwitch("s1"), bw=10, delay="5ms")
    assert links(topology_of(topo)) == PAIR_LINKS


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("def f(:", r"line 8: invalid syntax"),
        ("hosts = int(input('How many? '))", "line 8: ValueError.*asked for input"),
        ("print('usage: net.py HOSTS')", r"(?s)put no node in a Mininet.*usage: net\.py HOSTS"),
        ("import shapes_of_mine\nCLI(shapes_of_mine.build())", "No module named 'shapes_of_mine'"),
        ("class A(Topo): pass\nclass B(Topo): pass", "pick one with --topo: A, B"),
        ("net = Mininet(); net.addHost('h1'); net.addLink('h1', 'h2')", "line 8: KeyError: 'h2'"),
        ("while not os.path.exists('/no/pid'): time.sleep(1)", "waits for something"),
    ],
)
def test_what_cannot_be_read_is_explained(script, body, message):
    with pytest.raises(InputError, match=message):
        extract(script(body))


# Counted from each example's source.
@pytest.mark.parametrize(
    ("name", "nodes", "count"),
    [("controllers2", 6, 5), ("linuxrouter", 7, 6), ("natnet", 8, 7), ("simpleperf", 5, 4), ("tree1024", 1057, 1056)],
)
def test_mininets_own_examples(name, nodes, count):
    if not DEBIANS_EXAMPLES.is_dir():
        pytest.skip("Mininet's examples are not installed")
    topology = extract(DEBIANS_EXAMPLES / f"{name}.py")
    assert (len(topology.nodes), len(topology.links)) == (nodes, count)
