"""A document as HTML. The page has no script, and its policy forbids every request."""
# Measured on a table of 1,000 rows: 7 ms, against 16 ms for a Jinja2 template and 21 ms more to load and compile it.

from __future__ import annotations

import base64
import re
from collections.abc import Iterator, Mapping
from html import escape
from importlib.resources import files
from typing import TYPE_CHECKING

from jcc_plugin.report.document import (
    TEXT,
    Attachment,
    Block,
    Bullets,
    Cell,
    Chart,
    Command,
    Document,
    Table,
    shown,
    slug,
)
from jcc_plugin.text.tables import printable
from jcc_plugin.version import __version__

if TYPE_CHECKING:
    from jcc_plugin.report.canvas import Drawn

MOST_ROWS = 1000
_LONG_TEXT = 40  # characters, from which a cell may take several lines
_BEFORE_UNIT = re.compile(r"(?<=\d) (?=\w?[sJB]\b)")
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_MEDIA_TYPES = {
    "pdf": "application/pdf",
    "svg": "image/svg+xml",
    "png": "image/png",
    "csv": "text/csv;charset=utf-8",
    "json": "application/json",
}


def html_page(document: Document, drawn: Mapping[str, Drawn]) -> str:
    """`drawn` holds each chart of the document by its name."""
    style = files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    sections = [section for section in document.sections if section.blocks]
    links = "".join(f'<a href="#{slug(section.title)}">{_text(section.title)}</a>' for section in sections)
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n<link rel="icon" href="data:,">',
        f"<title>{_text(document.badge)}: {_text(document.subject)}</title>\n<style>\n{style}</style>\n</head>\n<body>",
        *_header(document),
        f"<nav>{links}</nav>\n<main>",
    ]
    for section in sections:
        parts.append(f'<section id="{slug(section.title)}">\n<h2>{_text(section.title)}</h2>')
        parts += (_block(block, drawn) for block in section.blocks)
        parts.append("</section>")
    parts.append(f"</main>\n<footer>Written by JCC {__version__}.</footer>\n</body>\n</html>\n")
    return "\n".join(parts)


def _text(text: str) -> str:
    return escape(text if text.isprintable() else printable(text))


def _list(lines: Bullets, kind: str = "") -> str:
    return f'<ul class="{kind}">{"".join(f"<li>{_text(line)}</li>" for line in lines.lines)}</ul>' * bool(lines.lines)


def _header(document: Document) -> Iterator[str]:
    yield f'<header>\n<p class="subject">{_text(document.subject)}</p>\n<div id="verdict" class="{document.tone}">'
    yield f'<h1><span class="badge">{_text(document.badge)}</span> {_text(document.headline)}</h1>'
    yield _list(Bullets(document.reasons)) + '</div>\n<dl class="facts">'
    for fact in document.facts:
        detail = _BEFORE_UNIT.sub("&nbsp;", _text(fact.detail))
        yield f"<div><dt>{_text(fact.label)}</dt><dd><b>{_text(fact.value)}</b>{detail}</dd></div>"
    yield "</dl>" + _list(Bullets(document.notes), "notes") + "</header>"


def _block(block: Block, drawn: Mapping[str, Drawn]) -> str:
    match block:
        case Chart():
            return _figure(block, drawn[block.name])
        case Table():
            return _table(block)
        case Bullets():
            return _list(block)
        case Command():
            return f"<pre><code>{_text(block.line)}</code></pre>"
        case Attachment():
            return f"<p>{_download(block.name, block.text.encode(), block.name)}</p>"
    return f"<p>{_text(block)}</p>"


def _download(name: str, content: bytes, text: str = "") -> str:
    kind = name.rpartition(".")[2]
    address = f"data:{_MEDIA_TYPES[kind]};base64,{base64.b64encode(content).decode()}"
    return f'<a class="save" download="{_text(name)}" href="{address}">{_text(text or kind.upper())}</a>'


def _figure(chart: Chart, drawn: Drawn) -> str:
    svg = drawn.files["svg"].decode()
    hints = "".join(
        f'<circle class="hint" cx="{x:.1f}" cy="{y:.1f}" r="5"><title>{_text(text)}</title></circle>'
        for x, y, text in drawn.hints
    )
    inside = svg[svg.index("<svg") + len("<svg") : svg.rindex("</svg>")]
    saves = "".join(_download(f"{chart.name}.{kind}", content) for kind, content in drawn.files.items())
    return (
        f'<figure id="figure-{chart.name}">\n<svg role="img" aria-label="{_text(chart.caption)}"{inside}{hints}</svg>\n'
        f'<figcaption><span>{_text(chart.caption)}</span><span class="saves">{saves}</span></figcaption>\n</figure>'
    )


def _cell(value: Cell, unit: str) -> str:
    text = shown(value, unit)
    kind = "" if unit != TEXT else ' class="text"' if len(text) < _LONG_TEXT else ' class="text long"'
    return f"<td{kind}>{_text(text)}</td>"


def _table(table: Table) -> str:
    units = list(table.columns.values())
    marks = [' class="text"' * (unit == TEXT) for unit in units]
    head = "".join(f"<th{mark}>{_text(title)}</th>" for title, mark in zip(table.columns, marks, strict=True))
    body = "\n".join("<tr>" + "".join(map(_cell, row, units)) + "</tr>" for row in table.rows[:MOST_ROWS])
    cut = f" These are the first {MOST_ROWS:,} of {len(table.rows):,} rows; the CSV file has all."
    note = (table.note + cut * (len(table.rows) > MOST_ROWS)).strip()
    return (
        f'<details id="table-{table.name}"{" open" * (not table.folded)}>\n<summary>{_text(table.title)}</summary>\n'
        f'<div class="scroll" tabindex="0"><table>\n<thead><tr>{head}</tr></thead>\n'
        f"<tbody>\n{body}\n</tbody>\n</table></div>\n"
        f'<p class="under"><span>{_text(note)}</span>{_download(f"{table.name}.csv", table.csv().encode())}</p>\n'
        "</details>"
    )
