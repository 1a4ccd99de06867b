"""Pages as a real browser shows them."""

import csv
import shutil
from xml.etree import ElementTree

import pytest

from jcc_plugin import RunOptions, run, write_report

pytestmark = pytest.mark.ns3


@pytest.fixture(scope="module")
def written(awkward, tmp_path_factory):
    folder = tmp_path_factory.mktemp("awkward")
    result = run(awkward, options=RunOptions(periods=3, against=("lru", "first")))
    write_report(result, folder / "page.html", export=folder)
    return folder, result


@pytest.fixture(scope="module")
def opened(written, missing):
    """The page, and all that the browser said or asked for."""
    from playwright.sync_api import sync_playwright

    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if chromium is None:
        missing("there is no chromium on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page, heard = browser.new_page(viewport={"width": 1100, "height": 700}), []
        for event in ("console", "pageerror", "dialog", "request", "websocket"):
            page.on(event, lambda what, event=event: heard.append((event, getattr(what, "url", str(what)))))
        page.goto((written[0] / "page.html").as_uri(), wait_until="networkidle", timeout=120_000)
        yield page, heard
        browser.close()


def test_it_opens_with_no_message_and_no_request(opened, written):
    assert opened[1] == [("request", (written[0] / "page.html").as_uri())]


def test_the_verdict_is_on_the_first_screen_and_nothing_is_too_wide(opened):
    page, _ = opened
    assert page.locator("h1").inner_text().startswith("Pass")
    assert page.locator("#verdict").bounding_box()["y"] < 100
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_every_figure_is_drawn(opened):
    figures = opened[0].locator("figure").all()
    assert [figure.get_attribute("id").removeprefix("figure-") for figure in figures] == [
        *(
            "network",
            "network-last",
            "hits",
            "items",
            "periods",
            "latency-distribution",
            "latency-over-time",
            "energy",
            "caches",
            "breakdown",
        )
    ]
    assert all(figure.locator("svg").bounding_box()["height"] > 100 for figure in figures)


def test_names_stay_text_in_the_page(opened, awkward):
    page, _ = opened
    assert page.locator("script, img").count() == 0
    assert set(page.locator("#table-nodes td:first-child").all_text_contents()) == set(awkward.node_by_id)
    assert set(page.locator("#table-plan td:first-child").all_text_contents()) == {item.id for item in awkward.items}
    assert {"<script>", "=1+1", "$x$"} <= set(page.locator("#figure-network text").all_text_contents())


def test_names_stay_text_in_figures_and_tables(written):
    folder, _ = written

    def texts(name):
        return {text.text for text in ElementTree.parse(folder / name).iter("{http://www.w3.org/2000/svg}text")}

    assert {"<script>", "=1+1", "$x$"} <= texts("network.svg")
    assert {"@SUM(A1)", "$\\nosuch$"} <= texts("items.svg")
    cells = {cell for file in folder.glob("*.csv") for row in csv.reader(file.open(encoding="utf-8")) for cell in row}
    assert {"<script>", "'=1+1", "$x$", "'@SUM(A1)"} <= cells
    assert not [cell for cell in cells if cell.startswith(("=", "@", "+"))]


@pytest.mark.parametrize("name", ["network.pdf", "energy.png", "items.svg", "periods.csv"])
def test_a_button_saves_the_exported_file(opened, written, name):
    page, _ = opened
    with page.expect_download(timeout=120_000) as download:
        page.locator(f'a[download="{name}"]').click()
    saved = download.value.path().read_bytes()
    assert saved == (written[0] / name).read_bytes()
    assert saved.startswith({"pdf": b"%PDF", "png": b"\x89PNG", "svg": b"<?xml", "csv": b"case,"}[name[-3:]])


def test_rivals_are_summed_over_the_same_periods(written, read_page):
    folder, result = written
    rows = {row["policy"]: row for row in read_page(folder / "page.html").table("policies")}
    for name, policy in (("optimized", "optimized"), ("first plan", "first"), ("LRU", "lru")):
        total = sum(period.measured_latency for period in result.periods if period.policy == policy)
        assert (int(rows[name]["periods"]), float(rows[name]["latency_s"])) == (3, pytest.approx(total))
    assert float(rows["LRU"]["against_optimized"]) > 0
