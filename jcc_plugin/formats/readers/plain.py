"""Telling what a plain table holds. Where it can be read two ways, the user is told which option settles it."""

from __future__ import annotations

from jcc_plugin.demand.names import quoted
from jcc_plugin.errors import InputError
from jcc_plugin.formats.definitions import ITEM
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.readers import adjlist, counted, edge_list, evidence, matrix, orbis, positions, tgf
from jcc_plugin.formats.readers.cells import WHOLE, all_rows, each_row, link_delimiter
from jcc_plugin.formats.source import FileError, Source
from jcc_plugin.formats.tables import Table, find_table
from jcc_plugin.text.progress import log, unheard

_AS_LINKS = "each row is a link, add --format csv"


def plain_format(source: Source) -> tuple[str, Source] | None:
    """The format, and the text that is left for its reader."""
    if edge_list.has_attributes(source):
        return "csv", source
    if (items := find_table(source, ITEM)) and {"size", "requests"} <= items.keys:
        return None
    table = edge_list.table_of(source)
    if matrix.claims(source):
        return "matrix", source
    if not (table and {"a", "b"} <= table.keys) and positions.claims(source):
        return "positions", source
    if table:
        _check_table(table)
        return "csv", source
    edge_list.refuse_too_many(source, (cells[:2] for _, cells in each_row(source)))
    if not all_rows(source) or (len(source.head) == 1 and source.head[0].count(" ") > 3):
        return None  # any one sentence with a comma would pass for a link
    _refuse_metis(source)
    if adjlist.claims(source):
        return "adjlist", source
    if tgf.claims(source):
        if not tgf.is_marked(source):
            log.warning("%s: read as a list of nodes and then of links; if %s", source.name, _AS_LINKS)
        return "tgf", source
    if counted.claims(source):
        _check_counts(source)
        return "counted", source
    return _bare_list(source)


def _check_table(table: Table) -> None:
    source, (line, headings) = table.source, table.header
    if not edge_list.heads_ends(table) and not evidence.names_ends(headings):
        _refuse_doubtful(source, [cells for _, cells in table.body()], headed=True)
    if (above := _lines_above(source, line)) > 3:
        log.warning("%s: ignored the %d lines above the header on line %d", source.name, above, line)


def _lines_above(source: Source, line: int) -> int:
    start = Source(source.name, "\n".join(source.text.split("\n", line - 1)[: line - 1]))
    return sum(1 for _, text in start.lines() if text.strip(",;|"))


def _check_counts(source: Source) -> None:
    counts = counted.counts_of(source)
    assert counts is not None
    if not counts.like_a_link:
        _refuse_doubtful(source, [cells for _, cells in counts.links], headed=False, otherwise="counted")
    elif not counted.is_matrix_market(source):
        line, cells = all_rows(source)[0]
        log.warning(
            "%s: line %d: took %s for the numbers of nodes and links; if %s",
            *(source.name, line, quoted(" ".join(cells)), _AS_LINKS),
        )


def _bare_list(source: Source) -> tuple[str, Source] | None:
    (line, first), below = all_rows(source)[0], [cells for _, cells in all_rows(source)[1:]]
    if evidence.is_header(first, below):
        rest = _without_line(source, line)
        if link_delimiter(rest) is None or len(first) != max(map(len, below[:200])):
            return None
        if not evidence.names_ends(first):
            _refuse_doubtful(source, below, headed=True, otherwise=None)
        settle = f"; if {_AS_LINKS}" if len(first) == 2 else ""
        ends = f"{quoted(first[0])} and {quoted(first[1])}"
        log.warning("%s: line %d: took it for a header, with a link's ends under %s%s", source.name, line, ends, settle)
        return "csv", rest
    if link_delimiter(source) is None:
        return None
    _refuse_doubtful(source, [first, *below], headed=False)
    _warn_of_other_readings(source, line, first, below)
    return "orbis" if orbis.claims(source) else "csv", source


def _without_line(source: Source, line: int) -> Source:
    parts = source.text.split("\n", line)
    return Source(source.name, "\n".join([*parts[: line - 1], "", *parts[line:]]))


def _refuse_metis(source: Source) -> None:
    """It counts nodes and links, and then has a row of neighbours for each node."""
    rows = all_rows(source)
    widths = [len(cells) for _, cells in rows[1:]] if rows[0][1][0] == str(len(rows) - 1) else []
    if rows[0][1][1:] == [f"{sum(widths) / 2:.15g}"] and len(set(widths)) > 1:
        raise source.error("this is a METIS graph, which JCC does not read; save it with a row for each link")


def _warn_of_other_readings(source: Source, line: int, first: list[str], below: list[list[str]]) -> None:
    other = None
    if len(below) > 1 and all(map(WHOLE.fullmatch, first)):
        nodes = int(first[0])
        names = {end for cells in below for end in cells[:2]}
        miscounted = nodes == len(names) <= int(first[1]) + 1 and first[0] not in names
        links_first = first == [str(len(below)), str(len(names))]
        if len(first) < min(map(len, below)) or miscounted or links_first:
            other = f"line {line} was read as a link; if it counts the nodes and links, add --format counted"
    if other is None and len(below) > 1 and len(first) == 2 and evidence.is_apart(first, below):
        other = f"line {line} was read as a link, which no other joins; if it is a header, make it: source, target"
    if other is None and (found := adjlist.neighbours_of(source)):
        uneven = len(set(map(len, found.values()))) > 1
        if uneven or all(name in found[each] for name, others in found.items() for each in others):
            other = "each row was read as one link; if it is a node and all its neighbours, add --format adjlist"
    if other:
        log.warning("%s: %s", source.name, other)


def _refuse_doubtful(source: Source, rows: list[list[str]], *, headed: bool, otherwise: str | None = "csv") -> None:
    if reason := evidence.doubt(rows, source.name, headed=headed):
        raise _not_links(source, reason, headed, otherwise)


def _not_links(source: Source, reason: str, headed: bool, otherwise: str | None) -> FileError:
    remedy = f"add --format {otherwise}" if otherwise else "head its two ends source and target"
    if not headed and (advice := _range_advice(source)):
        return source.error(
            f"this looks like a table of positions, and not of links: {reason}. {advice}. "
            f"If each row is a link, {remedy}"
        )
    return source.error(
        f"this looks like a table of nodes or of readings, and not of links: {reason}. If each row is a link, "
        f"{remedy}. Positions need the headings x and y, and --range; what nodes can do goes with --node-table"
    )


def _range_advice(source: Source) -> str | None:
    from jcc_plugin.formats.in_range import range_advice

    try:
        with unheard():
            positions.read(source, draft := Draft())
    except InputError:
        return None
    return range_advice(draft)
