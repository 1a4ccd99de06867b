import base64
import csv
import io
from html.parser import HTMLParser
from pathlib import Path

import pytest

from jcc_plugin import RunOptions, load_scenario, run
from jcc_plugin.formats import scenario_from_dict


class Page(HTMLParser):
    """What a reader gets from a page: its text, its verdict, its tags and its downloads."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.files, self.pieces = set(), {}, []
        self._in_style = False
        self.feed(Path(path).read_text(encoding="utf-8"))
        self.text = " ".join(self.pieces)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self._in_style = tag in ("style", "title")
        if name := dict(attributes).get("download"):
            assert name not in self.files
            self.files[name] = base64.b64decode(dict(attributes)["href"].partition(",")[2])

    def handle_data(self, data):
        if data.strip() and not self._in_style:
            self.pieces.append(data.strip())

    @property
    def verdict(self):
        return self.pieces[1]

    def table(self, name):
        return list(csv.DictReader(io.StringIO(self.files[f"{name}.csv"].decode(), newline="")))


@pytest.fixture(scope="session")
def read_page():
    return Page


@pytest.fixture(scope="session")
def sensors_file():
    return Path(__file__).parents[2] / "examples" / "sensors.toml"


@pytest.fixture(scope="session")
def sensors(sensors_file):
    return load_scenario(sensors_file)


@pytest.fixture(scope="session")
def stages(sensors):
    """A run of the example: each unfinished result, and then the whole one."""
    kept = []
    whole = run(sensors, options=RunOptions(seed=3), keep=kept.append)
    return [*kept, whole]


@pytest.fixture(scope="session")
def awkward():
    """Five nodes and three items whose names mean something in HTML, in a spreadsheet or to matplotlib."""
    nodes = ["<script>", "=1+1", "$x$", "</svg><img src=x onerror=alert(1)>", "_東京 & \\$\\frac{"]
    items = ["</td><script>alert(1)</script>", "@SUM(A1)", "$\\nosuch$"]
    return scenario_from_dict(
        {
            "period": 100,
            "energy_budget": 1,
            "defaults": {
                "nodes": {"cache": "1kB", "min_ratio": 0.5, "tx": "100nJ", "compress": "50nJ"},
                "links": {"rate": "1Mbps", "delay": "1ms"},
                "items": {"sink": nodes[0], "size": "2kB", "requests": 20, "min_fraction": 0.4},
            },
            "links": [{"a": nodes[(n - 1) // 2], "b": nodes[n]} for n in range(1, 5)],
            "items": [{"id": item, "source": source} for item, source in zip(items, nodes[2:], strict=True)],
            "events": [{"period": 2, "item": items[2], "requests": 60}],
        }
    )
