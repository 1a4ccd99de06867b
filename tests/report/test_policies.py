"""Cache policies on a page."""

import json

from jcc_plugin.cli.main import main
from jcc_plugin.model.policy import CACHE_POLICIES, PLANNED
from jcc_plugin.report.canvas import colour_of


def test_no_two_policies_have_one_colour():
    assert len({colour_of(policy) for policy in (*PLANNED, *CACHE_POLICIES)}) == len(PLANNED) + len(CACHE_POLICIES)


def test_a_saved_comparison_shows_its_policies(sensors_file, tmp_path, capsys, read_page):
    saved, against = tmp_path / "c.json", ["--against", "lru,sieve", "--against", "fifo"]
    assert main(["compare", str(sensors_file), "--methods", "nothing", *against, "--json"]) == 0
    saved.write_text(capsys.readouterr().out)
    assert main(["report", str(saved), "--scenario", str(sensors_file), "--figures", "svg"]) == 0
    page, data = read_page(tmp_path / "c.html"), json.loads(saved.read_text())
    hits = {row["caches_run_by"]: int(row["hits"]) for row in page.table("replays")}
    assert hits == {each["name"]: each["hits"] for each in data["replays"]}
    assert hits.keys() == {"plan", "lru", "sieve", "fifo"}
    assert "Predicted by replaying" in page.text
    saved.write_text(json.dumps(data | {"replays": [{"name": "lru"}]}))
    assert main(["report", str(saved), "--scenario", str(sensors_file)]) == 2
    assert "replays: Object missing required field" in capsys.readouterr().err
