"""Habits of public Mininet scripts: failed links, plots, arguments, repeated names and forks."""

import pytest

from jcc_plugin.cli.main import main
from jcc_plugin.errors import InputError
from tests.mininet_adapter.test_extraction import PAIR, PAIR_LINKS, extract, links

pytestmark = pytest.mark.usefixtures("importable")
ENDING = "\n    Mininet(Pair(), link=TCLink).interact()"


def test_links_that_are_down_are_left_out(script, caplog):
    path = script("""
        net = Mininet(link=TCLink, controller=None)
        s1, s2 = net.addSwitch("s1"), net.addSwitch("s2")
        h = [net.addHost(f"h{i}") for i in range(12)]
        wires = [net.addLink(host, s1, intfName1="eth0", bw=1) for host in h]
        net.addLink(s1, s2); spare = net.addLink(h[0], s1, bw=2); net.addLink(h[0], h[11], loss=100)
        net.start()
        wires[0].intf1.ifconfig("down")
        net.configLinkStatus("h1", "s1", "down")
        h[2].cmd("sleep 1; ip link set dev eth0 down")
        os.system(f"sudo ifconfig {wires[3].intf2} down")
        subprocess.run(["ip", "link", "del", wires[4].intf2.name])
        s1.detach(wires[5].intf2)
        s1.cmd("ovs-ofctl mod-port s1", s1.ports[wires[6].intf2], "down")
        h[7].cmd("tc qdisc change dev eth0 root netem loss 100%")
        s2.stop(deleteIntfs=False)
        net.configLinkStatus("h8", "s1", "down"); net.configLinkStatus("h8", "s1", "up")
        s1.detach(wires[9].intf2); s1.attach(wires[9].intf2)
        h[10].setMAC("02:00:00:00:00:01")
        h[11].cmd("ip link set down eth0 && ifconfig eth0 10.0.0.9")
        CLI(net)
        """)
    rates = {a: rate for (a, _), (rate, _) in links(extract(path)).items()}
    assert rates == {"h0": 2e6, "h8": 1e6, "h9": 1e6, "h10": 1e6, "h11": 1e6}
    assert "a link that is down was left out: h0 - s1, h1 - s1, h2 - s1, h3 - s1 and 5 more" in caplog.text
    assert "loses every packet was left out: h0 - h11" in caplog.text
    assert "parallel" not in caplog.text


def test_plots_need_no_screen(script):
    pytest.importorskip("matplotlib")
    plots = """
    import matplotlib
    matplotlib.use("TkAgg"); matplotlib.rcParams["backend"] = "GTK3Agg"
    import matplotlib.pyplot as plt
    matplotlib.use("Qt5Agg"); plt.switch_backend("WXAgg")
    figure, axes = plt.subplots(); plt.ion(); plt.show()"""
    assert links(extract(script(PAIR + plots + ENDING))) == PAIR_LINKS


def test_a_library_that_does_not_load_gets_a_placeholder(script, tmp_path, monkeypatch, caplog):
    (site := tmp_path / "lib/python3/site-packages").mkdir(parents=True)
    (site / "windows.py").write_text("raise RuntimeError('no screen')")
    monkeypatch.setenv("PYTHONPATH", str(site))
    assert links(extract(script(PAIR + "    import windows" + ENDING))) == PAIR_LINKS
    assert "do not load here: windows" in caplog.text


@pytest.mark.parametrize(
    "body",
    [
        "import argparse, colours_of_mine\np = argparse.ArgumentParser(); p.add_argument('rate'); p.parse_args()",
        "import colours_of_mine\nif len(sys.argv) < 2: sys.exit('give a rate')",
        "if len(sys.argv) < 2: print('Usage: net.py RATE'); sys.exit()",
        "_, rate, delay = sys.argv",
        "import argparse\np = argparse.ArgumentParser(); p.add_argument('-n'); range(p.parse_args().n)",
    ],
)
def test_missing_arguments_are_named(script, body):
    with pytest.raises(InputError, match="them after --") as raised:
        extract(script(body))
    assert "colours_of_mine" not in str(raised.value)


def test_arguments_given_too_early_are_sent_after_the_dashes(script, capsys):
    with pytest.raises(SystemExit):
        main(["extract", str(script("")), "--mbits", "5"])
    assert "--mbits 5 (your program's own arguments go after --)" in capsys.readouterr().err


def test_a_repeated_name_is_named(script, caplog):
    extract(script("net = Mininet(); s = net.addSwitch('s1')\nfor _ in 'ab': net.addLink(net.addHost('b1'), s)"))
    assert "share a name" in caplog.text and ": b1" in caplog.text and "parallel" not in caplog.text
    extract(script("t = Topo(); t.addLink(t.addHost('b1'), t.addSwitch('s1')); t.addHost('b1')"))
    assert "more than once, which makes one node: b1" in caplog.text


@pytest.mark.parametrize(
    ("text", "fork"),
    [
        ("from mn_wifi.net import Mininet_wifi", "Mininet-WiFi"),
        ("import colours_of_mine\nfrom mininet.wifi.net import Mininet_wifi", "Mininet-WiFi"),
        ("from mininet.net import Containernet", "Containernet"),
        ("from mininet.net import *\nn = Mininet(); n.addLink(*map(n.addHost, 'ab')); n.addDocker", "Containernet"),
        ("import mininet\ndef addDocker(): raise OSError('no daemon')\naddDocker()", "Containernet"),
        ("from ipmininet.ipnet import IPNet", "IPMininet"),
    ],
)
def test_a_fork_is_refused_by_name(tmp_path, text, fork):
    (tmp_path / "net.py").write_text(text)
    (tmp_path / "mn_wifi.py").touch()  # being installed makes no difference
    with pytest.raises(InputError, match=f"^[^:]*: this script is for {fork}, a fork of Mininet that JCC does not"):
        extract(tmp_path / "net.py")
