import random

import pytest

from jcc_plugin import load_scenario

WORKLOAD = """
trace = "access.log"
links = [{a = "edge", b = "origin"}, {a = "east", b = "edge"}, {a = "west", b = "edge"}]
nodes = [{id = "edge", cache = "30kB"}, {id = "east", cache = "8kB"}, {id = "west"}, {id = "origin"}]
defaults.links = {rate = "2Mbps", delay = "5ms"}
defaults.nodes = {tx = "200nJ"}
""".replace('"access.log"', '{file = "access.log", sinks = ["east", "west"], sources = "origin"}')


@pytest.fixture(scope="session")
def traced_file(tmp_path_factory):
    """A web log of 100 s, with lasting favourites, others that come and go, and 25 s with no request."""
    folder, draw = tmp_path_factory.mktemp("trace"), random.Random(1)
    lines = []
    for second in sorted(draw.choice([*range(50), *range(76, 100)]) for _ in range(800)):
        page = int(draw.paretovariate(0.6)) if draw.random() < 0.6 else 1000 + second // 3
        when = f"[01/Jul/1995:00:{second // 60:02}:{second % 60:02} +0000]"
        lines.append(f'192.0.2.{draw.randrange(40)} - - {when} "GET /{page} HTTP/1.0" 200 {1000 + page % 7 * 400}\n')
    (folder / "access.log").write_text("".join(lines))
    (folder / "scenario.toml").write_text(WORKLOAD)
    return folder / "scenario.toml"


@pytest.fixture(scope="session")
def traced(traced_file):
    return load_scenario(traced_file)
