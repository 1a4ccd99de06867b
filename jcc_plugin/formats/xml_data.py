"""XML read as a stream, with line numbers and without entities."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from xml.parsers import expat

from jcc_plugin.errors import InputError
from jcc_plugin.formats.draft import Draft
from jcc_plugin.formats.limits import MAX_DEPTH, MAX_VALUES
from jcc_plugin.formats.source import Source

_FIRST_TAG = re.compile(r"<!--.*?(?:-->|\Z)|<!DOCTYPE\s+([\w:]+)|<([A-Za-z][\w:.-]*)", re.DOTALL)
_CUT_SHORT = (expat.errors.XML_ERROR_NO_ELEMENTS, expat.errors.XML_ERROR_UNCLOSED_TOKEN)
_MAX_HELD = MAX_VALUES // 20
NO_ENTITIES = "XML entities and DTD declarations are not read: remove the DOCTYPE"


class Element:
    __slots__ = ("attributes", "children", "held", "line", "tag", "text")

    def __init__(self, tag: str, attributes: dict[str, str], line: int, held: int = 0) -> None:
        self.tag, self.attributes, self.line = tag, attributes, line
        self.held = held  # how many elements are in memory, up to its last child
        self.text = ""
        self.children: list[Element] = []

    def attribute(self, name: str) -> str:
        if name not in self.attributes:
            raise InputError(f"<{self.tag}> has no {name}")
        return self.attributes[name]

    def child(self, tag: str) -> Element | None:
        for child in self.children:
            if child.tag == tag:
                return child
        return None

    def text_of(self, tag: str) -> str:
        if (child := self.child(tag)) is None:
            raise InputError(f"<{self.tag}> has no <{tag}>")
        return child.text


def root_tag(source: Source) -> str | None:
    if not source.head or not source.head[0].startswith("<"):
        return None
    tags = (match[1] or match[2] for match in _FIRST_TAG.finditer(source.text, 0, 100_000))
    return next((tag.rpartition(":")[2].lower() for tag in tags if tag), None)


def parse_xml(source: Source, draft: Draft, handlers: Mapping[str, Callable[[Element, Element], None]]) -> Element:
    """Give each element that has a handler to it, with its parent, and drop it. Returns the root, with the rest."""
    text = source.text.lstrip()
    skipped = source.line_at(len(source.text) - len(text)) - 1
    parser = expat.ParserCreate()
    stack = [Element("", {}, 0)]
    pieces: list[str] = []  # the text since the last tag, which is all the text of an element with no children

    def start(tag: str, attributes: dict[str, str]) -> None:
        line, held = parser.CurrentLineNumber + skipped, stack[-1].held + 1
        if len(stack) > MAX_DEPTH:
            raise source.error(f"nested deeper than the limit of {MAX_DEPTH} levels", line)
        if held > _MAX_HELD:
            raise source.error(f"more than the limit of {_MAX_HELD:,} elements besides nodes and links", line)
        stack.append(Element(tag.rpartition(":")[2] if ":" in tag else tag, attributes, line, held))
        pieces.clear()

    def end(_: str) -> None:
        element = stack.pop()
        if pieces:
            element.text = "".join(pieces).strip()
            pieces.clear()
        if handler := handlers.get(element.tag):
            draft.place = element.line
            handler(element, stack[-1])
        else:
            stack[-1].children.append(element)
            stack[-1].held = element.held

    def refuse(*_: object) -> None:
        raise source.error(NO_ENTITIES, parser.CurrentLineNumber + skipped)

    parser.buffer_text = True
    parser.CharacterDataHandler = pieces.append
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.StartDoctypeDeclHandler = lambda _name, _system, _public, declarations: refuse() if declarations else None
    parser.SkippedEntityHandler = refuse
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = expat.errors.messages[error.code]
        cause = "the file ends too early; was it cut short?" if cause in _CUT_SHORT else cause
        raise source.error(f"not valid XML: {cause}", error.lineno + skipped) from None
    draft.place = None
    return stack[0].children[0] if stack[0].children else stack[0]


def ignore(element: Element, parent: Element) -> None:
    """The handler of bulky elements that say nothing of the network."""
