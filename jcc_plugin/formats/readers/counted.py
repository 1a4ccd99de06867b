"""A list of links under the numbers of nodes and links."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from jcc_plugin.errors import InputError
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.readers.cells import NUMBER, WHOLE, add_links, all_rows, first_rows
from jcc_plugin.formats.source import Source
from jcc_plugin.formats.tables import Row

_WORDS = re.compile(r"\b(?:nodes|vertices|links|edges)\b[:=]?", re.IGNORECASE)


@dataclass(frozen=True)
class Counts:
    numbers: list[int]
    links: list[Row]
    like_a_link: bool  # the line of counts has the shape of the rows below it
    named: Sequence[str] = ()  # the nodes, where a row of their own lists them

    @property
    def names(self) -> set[str]:
        return {end for _, cells in self.links for end in cells[:2]}

    def fits_links(self, number: int) -> bool:
        """A link may be counted once and listed both ways, or the reverse."""
        listed = len(self.links)
        return number == listed or (listed > 3 and number in (listed / 2, 2 * listed))

    def nodes(self) -> int | None:
        """The first number that can be that of the nodes, beside one that is that of the links."""
        names = self.names
        highest = max(map(int, names)) if names and all(map(WHOLE.fullmatch, names)) else 0
        for place, number in enumerate(self.numbers[:2]):
            others = self.numbers[:place] + self.numbers[place + 1 :]
            if number >= max(len(names), highest) and (not others or any(map(self.fits_links, others))):
                return number
        return None


def _numbers(cells: list[str]) -> list[int]:
    words = _WORDS.sub(" ", " ".join(cells[:10])).split()
    return [int(word) for word in words] if len(words) <= 4 and all(map(WHOLE.fullmatch, words)) else []


def counts_of(source: Source) -> Counts | None:
    """The file as counts and links, if its first line is only whole numbers."""
    start = [cells for _, cells in first_rows(source, 2)]
    if len(start) < 2 or not (numbers := _numbers(start[0])):
        return None
    lines = 2 if len(numbers) == len(_numbers(start[1])) == 1 else 1
    numbers += _numbers(start[1]) if lines == 2 else []
    links = all_rows(source)[lines:]
    if links and links[-1][1] in (["END"], ["EOF"], ["-1"]):
        links.pop()
    if len(links) > 1 and _names_the_nodes(links[0][1], numbers[0], links[1:]):
        return Counts(numbers, links[1:], False, links[0][1])
    alike = lines == 1 and len(numbers) == len(start[0]) > 1 and any(len(row) == len(numbers) for _, row in links[:20])
    return Counts(numbers, links, alike) if links else None


def _names_the_nodes(row: list[str], count: int, links: list[Row]) -> bool:
    names = set(row)
    unlike_a_link = len(row) > 2 and (len(row) != len(links[0][1]) or not NUMBER.match(row[2]))
    return len(names) == len(row) == count and unlike_a_link and all(names.issuperset(k[:2]) for _, k in links)


def claims(source: Source) -> bool:
    if (counts := counts_of(source)) is None or any(len(cells) < 2 for _, cells in counts.links[:-1][:20]):
        return False
    if not counts.like_a_link:
        lone = len(first_rows(source, 1)[0][1]) == 1
        return lone or counts.nodes() is not None or counts.numbers[0] >= len(counts.names) > 2
    if not any(map(counts.fits_links, counts.numbers)) or (nodes := counts.nodes()) is None:
        return False
    if nodes != counts.numbers[0] or len(counts.numbers) > min(3, len(counts.links) + 1):
        return False
    exact = counts.numbers == [nodes, len(counts.links)]
    return nodes <= (2 if exact or is_matrix_market(source) else 1) * len(counts.names)


def is_matrix_market(source: Source) -> bool:
    return "%MatrixMarket" in source.text[:20]


def read(source: Source, draft: Draft) -> None:
    if (counts := counts_of(source)) is None:
        raise InputError("the first line must hold the numbers of nodes and links, with the links below it")
    draft.imply_nodes(*counts.named)
    names, nodes = counts.names | set(counts.named), len(counts.named) or counts.nodes()
    if counts.numbers == [len(counts.links)] and nodes != len(names):
        nodes = len(names)  # the one number is that of the links
    elif nodes is None and len(counts.numbers) == 2 and counts.numbers[1] > len(counts.links):
        nodes = len(names)
        add_links(draft, counts.links)
        draft.check_link_count(counts.numbers[1])
    elif nodes is None:
        nodes = len(names)
        draft.remarks[f"the counts at its top do not fit the {{}} between {nodes:,} nodes that it lists"] = len(
            counts.links
        )
    draft.expect(nodes=nodes)
    if all(WHOLE.fullmatch(name) and name == str(int(name)) for name in names) and nodes > len(names):
        lowest = 0 if "0" in names else 1
        if max(map(int, names)) < lowest + nodes:
            draft.imply_nodes(*map(str, range(lowest, lowest + nodes)))
    add_links(draft, counts.links)
