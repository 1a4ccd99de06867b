"""The pages of real ns-3 runs."""

import json
import shlex
from dataclasses import replace

import pytest

from jcc_plugin import Event, NoPlanError, run, save_result, write_report
from jcc_plugin.report.canvas import Canvas
from jcc_plugin.report.document import Chart
from jcc_plugin.report.run_page import run_document

pytestmark = pytest.mark.ns3


@pytest.fixture
def page_of(tmp_path, read_page):
    def write(result):
        write_report(result, tmp_path / "page.html", formats=["svg"])
        return read_page(tmp_path / "page.html")

    return write


@pytest.fixture(scope="module")
def reported(stages, jcc, read_page, tmp_path_factory):
    folder = tmp_path_factory.mktemp("reported")
    save_result(stages[-1], folder / "result.json")
    done = jcc("report", "result.json", "--export", "files", "--figures", "svg", cwd=folder)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
    return folder, read_page(folder / "result.html")


def test_the_tables_hold_what_was_measured(reported, stages):
    page, result = reported[1], stages[-1]
    assert page.verdict == "Pass"
    assert [float(row["measured_s"]) for row in page.table("periods")] == [p.measured_latency for p in result.periods]
    *parts, whole = page.table("breakdown")
    assert sum(float(part["gain_s"]) for part in parts) == pytest.approx(result.measured_gain)
    assert float(whole["optimized_s"]) == result.optimized.measured_latency
    carried = sum(float(row["under_the_plan_bytes"]) for row in page.table("links"))
    assert carried == sum(load.bytes for load in result.optimized.links)
    assert sum(int(row["hits"]) for row in page.table("nodes")) == result.optimized.measured_hits
    assert float(page.table("energy")[-1]["total_J"]) == result.optimized.measured_energy.total
    assert "The energy budget binds" in page.text


def test_the_export_holds_every_download(reported):
    folder, page = reported
    assert {file.name: file.read_bytes() for file in (folder / "files").iterdir()} == page.files


def test_one_result_gives_one_page(reported, stages, tmp_path):
    write_report(stages[-1], tmp_path / "again.html", formats=["svg"])
    assert (tmp_path / "again.html").read_bytes() == (reported[0] / "result.html").read_bytes()


def test_the_command_on_the_page_repeats_the_run(reported, stages, jcc):
    folder, page = reported
    [command] = [piece for piece in page.pieces if piece.startswith("jcc run")]
    again = json.loads(jcc(*shlex.split(command)[1:], "--json", cwd=folder / "files").stdout)
    assert again["periods"][1]["items"][0]["issued"] == list(stages[-1].optimized.items[0].issued)
    assert again["measured_gain"] == stages[-1].measured_gain


def test_the_plan_is_marked_when_it_took_effect(stages):
    [chart] = [b for b in run_document(stages[-1]).blocks() if isinstance(b, Chart) and b.name == "latency-over-time"]
    chart.draw(canvas := Canvas())
    marks = [line.get_xdata()[0] for line in canvas.figure.axes[0].lines if line.get_marker() == "v"]
    assert marks == list(stages[-1].optimized.plan_times)


@pytest.mark.parametrize("periods", [0, 1])
def test_an_unfinished_run_claims_no_gain(stages, page_of, periods):
    page = page_of(stages[periods])
    assert page.verdict == "Unfinished"
    assert "Measured gain" not in page.text
    assert "As planned for one period, not measured" in page.text


def test_a_failed_run_names_and_draws_its_cause(sensors, page_of):
    page = page_of(run(replace(sensors, events=(Event(period=1, node="north", ignore_plan=True),))))
    assert page.verdict == "Fail"
    assert "node north ignored its plan" in page.pieces[3]
    assert b"named as a cause" in page.files["network.svg"]
    assert page.table("items")[0]["agrees"] == "no"


def test_unanswered_requests_do_not_pass_for_a_gain(sensors, page_of):
    page = page_of(run(replace(sensors, events=(Event(period=1, at=100, link=("south", "s5"), down=True),))))
    assert page.verdict == "Fail"
    assert page.pieces[page.pieces.index("Latency saved") + 1] == "unknown"


def test_a_run_with_no_plan_says_what_would_do(sensors, page_of):
    kept = []
    with pytest.raises(NoPlanError):
        run(replace(sensors, energy_budget=1e-3), keep=kept.append)
    page = page_of(kept[-1])
    assert page.verdict == "No plan"
    assert "would do" in page.pieces[2]
