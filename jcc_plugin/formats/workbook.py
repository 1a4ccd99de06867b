"""A sheet of an Excel workbook as tab-separated text, which the readers of tables take as any other."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
import zlib
from typing import Any

from jcc_plugin.demand.names import nearest, quoted
from jcc_plugin.errors import InputError
from jcc_plugin.formats.limits import MAX_FILE_BYTES
from jcc_plugin.text.progress import log

_SHEET_NAMES = {
    "links": "link|edge|topolog|adjacen|matrix",
    "positions": "position|location|coord|node|mote|sensor",
    "nodes": "node",
    "items": "item|demand|workload|request|trace",
}
_MOST_ROWS = 200_000  # openpyxl reads about 20,000 in a second
_NEVER_WORKED_OUT = re.compile(rb"</f>(?:<v\s*/>|<v></v>)?</c>")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, LookupError, ValueError, TypeError, SyntaxError)


def is_workbook(data: bytes | bytearray) -> bool:
    return data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data


def sheet_text(name: str, data: bytes | bytearray, sheet: str | None, holding: str | None) -> str:
    """The `sheet` of that name; else the one whose name says that it is `holding` what is wanted; else the first."""
    from openpyxl import load_workbook

    try:
        _inspect(name, data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that it does not know
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            for each in book.worksheets:
                each.reset_dimensions()  # which many writers state wrongly
            text = io.StringIO()
            rows = _chosen(name, book.worksheets, sheet, holding).iter_rows()
            csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_cell_text, row) for row in rows)
    except InputError:
        raise
    except (*_DAMAGE, NotImplementedError, RuntimeError):
        raise InputError(f"{name}: the workbook is damaged or cut short; save it again, or as CSV") from None
    return text.getvalue()


def _inspect(name: str, data: bytes | bytearray) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(f"{name}: unpacked, the workbook is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
        for part in archive.namelist():
            if part.startswith("xl/worksheets/"):
                content = archive.read(part)
                if content.count(b"</row>") > _MOST_ROWS:
                    raise InputError(f"{name}: more than the limit of {_MOST_ROWS:,} rows in a sheet; save it as CSV")
                if _NEVER_WORKED_OUT.search(content):
                    log.warning("%s: formulas that were never worked out count as empty; open it and save it", name)


def _chosen(name: str, sheets: list[Any], wanted: str | None, holding: str | None) -> Any:
    if wanted is not None:
        titles = {sheet.title: sheet for sheet in sheets}
        if wanted not in titles:
            raise InputError(f"{name}: there is no sheet {quoted(wanted)}{nearest(wanted, titles)}")
        return titles[wanted]
    filled = [k for k in sheets if k.sheet_state == "visible" and any(map(any, k.iter_rows(values_only=True)))]
    if not filled:
        raise InputError(f"{name}: the workbook is empty")
    fitting = [sheet for sheet in filled if holding and re.search(_SHEET_NAMES[holding], sheet.title.lower())]
    chosen = (fitting or filled)[0]
    if len(fitting or filled) > 1:
        other = (fitting or filled)[1].title
        log.warning("%s: read the sheet %s; for another, write %s", name, quoted(chosen.title), f"{name}#{other}")
    return chosen


def _cell_text(cell: Any) -> str:
    if cell.value is None:
        return ""
    if type(cell.value) not in (int, float):
        return " ".join(str(cell.value).split())
    # A cell that shows 50% holds 0.5.
    percent = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
    return f"{100 * cell.value:.15g}%" if percent else f"{cell.value:.15g}"
