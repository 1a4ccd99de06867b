"""Python 2 scripts are translated in memory."""

import pytest

from jcc_plugin.errors import InputError
from tests.mininet_adapter.test_extraction import extract, links

pytestmark = pytest.mark.usefixtures("importable")
STAR = """
class Star(Topo):
    def build(self, k=5):
        s = self.addSwitch("s1")
        for i in {}:
            self.addLink(self.addHost("h%s" % i), s, bw=k / 2.0)
"""


def rates(topology):
    return {ends: rate for ends, (rate, _) in links(topology).items()}


@pytest.mark.parametrize(
    "body",
    [
        STAR.format("[0, 3 / 2]") + "print 'ready',\ntry: k = 010 + 1L\nexcept OSError, e: raise ValueError, `e`",
        STAR.format("range(k / 2)"),
        STAR.format("xrange(2)") + "import ConfigParser\nprint('ready', end='')",
        STAR.format("{0: 0, 1: 1}.keys()[:2]"),
        STAR.format("range(k)").replace("        for", "\tk /= 2; n = k; k = 5\n\tfor").replace("(k)", "(n)"),
        "import numpy\n" + STAR.format("(0, numpy.int64(3) / 2)") + "print >>sys.stderr, 'ready'",
    ],
    ids=["syntax", "division", "names", "lists", "tabs", "numpy"],
)
def test_it_is_read_with_a_note(body, script, caplog, tmp_path):
    path = script(body)
    written = path.read_bytes()
    assert rates(extract(path)) == {("h0", "s1"): 2.5e6, ("h1", "s1"): 2.5e6}
    assert "this is Python 2" in caplog.text
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], written)


def test_true_division_stays_where_it_was_meant(script, tmp_path, caplog):
    assert ("h1.5", "s1") in rates(extract(script(STAR.format("[3 / 2]"))))
    assert "Python 2" not in caplog.text
    path = script(STAR.format("[3 / 2]") + "print 'ready'")
    path.write_text("from __future__ import division\n" + path.read_text())
    assert ("h1.5", "s1") in rates(extract(path))
    with pytest.raises(InputError, match=r"'float' object cannot be interpreted as an integer;"):
        extract(script(STAR.format("range(k / 2)") + "name = f'{Star}'"))


def test_the_modules_beside_it_are_translated(script, tmp_path):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab/__init__.py").write_text("from sizes import half\n")
    (tmp_path / "lab/sizes.py").write_text("def half(k):\n    return k / 2\n")
    (tmp_path / "shapes.py").write_text("from lab import half\nprint 'loaded'\n")
    assert len(extract(script("import shapes\n" + STAR.format("range(shapes.half(k))"))).links) == 2


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("print 'a'\nreduce(max, [1])\n\n{}['h9']", r"line 11: KeyError: 'h9'(?s:.*)read as Python 2"),
        ("print 'a'\ndef f(:", "line 9: invalid syntax"),
    ],
)
def test_errors_keep_the_scripts_own_lines(body, message, script):
    with pytest.raises(InputError, match=message):
        extract(script(body))


@pytest.mark.mininet
def test_it_runs(machine, script, scenario):
    path = script("""
        net = Mininet(link=TCLink, controller=None)
        sink, relay, sensor = [net.addHost(name) for name in "sink", "relay", "sensor"]
        net.addLink(sink, relay, bw=21 / 2); net.addLink(relay, sensor, bw=10)
        net.start()
        print "ready"
        raw_input("Press Enter")
    """)
    result = machine.run(path, "--workload", scenario([]))
    assert [link["rate"] for link in result["scenario"]["links"]] == pytest.approx([10e6, 10e6], rel=0.03)
    assert any("this is Python 2" in note for note in result["notes"])
