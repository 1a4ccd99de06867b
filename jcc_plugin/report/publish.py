"""Writing a document: the page, and its figures, tables and inputs as files of their own."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from jcc_plugin._system.files import hand_back, write_atomically
from jcc_plugin.errors import InputError
from jcc_plugin.report.document import Attachment, Chart, Document, Table
from jcc_plugin.report.page import html_page
from jcc_plugin.text.progress import tick


def make_folder(path: str | os.PathLike[str]) -> Path:
    try:
        missing = [folder for folder in (Path(path), *Path(path).parents) if not folder.exists()]
        Path(path).mkdir(parents=True, exist_ok=True)
        for folder in reversed(missing):
            hand_back(folder)
    except FileExistsError:
        raise InputError(f"{path}: cannot make this folder: a file has its name") from None
    except OSError as error:
        raise InputError(f"{path}: cannot make this folder: {error.strerror}") from error
    return Path(path)


def publish(
    document: Document,
    path: str | os.PathLike[str],
    export: str | os.PathLike[str] | None,
    formats: Sequence[str],
) -> None:
    """Write the page to `path`. The folder `export` gets each table, and each figure in `formats`."""
    from jcc_plugin.report.canvas import render

    folder = None if export is None else make_folder(export)
    charts = [block for block in document.blocks() if isinstance(block, Chart)]
    drawn = {}
    for done, chart in enumerate(charts):
        tick("Drawing", done, len(charts))
        drawn[chart.name] = render(chart, list(dict.fromkeys((*formats, "svg"))))
    write_atomically(path, html_page(document, drawn))
    if folder is None:
        return
    for block in document.blocks():
        if isinstance(block, Chart):
            for kind in formats:
                write_atomically(folder / f"{block.name}.{kind}", drawn[block.name].files[kind])
        elif isinstance(block, Table):
            write_atomically(folder / f"{block.name}.csv", block.csv())
        elif isinstance(block, Attachment):
            write_atomically(folder / block.name, block.text)
