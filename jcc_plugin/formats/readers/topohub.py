"""Named backbones from the package topohub: `topohub:Geant2012`, `topohub:sndlib/geant`. They have no rates."""

from __future__ import annotations

from pathlib import Path

from jcc_plugin.demand.names import nearest
from jcc_plugin.errors import InputError, import_extra
from jcc_plugin.formats.documents import read_document
from jcc_plugin.formats.draft import Draft, on_earth
from jcc_plugin.formats.readers import node_link


def catalogue() -> dict[str, Path]:
    """Every network's file, by `group/name`."""
    folder = Path(import_extra("topohub", "topohub").__path__[0]) / "data"
    return {path.relative_to(folder).with_suffix("").as_posix(): path for path in sorted(folder.rglob("*.json"))}


def read_named(name: str, draft: Draft) -> None:
    files = catalogue()
    found = [key for key in files if name in (key, key.partition("/")[2])]
    found = found or [key for key in files if name.lower() in (key.lower(), key.lower().partition("/")[2])]
    if len(found) > 1:
        raise InputError(f"this may be {' or '.join(found)}: name one")
    if not found:
        raise InputError(
            f"no such network{nearest(name, files if '/' in name else (k.partition('/')[2] for k in files))}"
        )
    data = read_document(files[found[0]])
    names = {str(node["id"]): node.get("name") for node in data["nodes"]}
    usable = all(names.values()) and len({str(name).strip() for name in names.values()}) == len(names)
    node_link.read(data, draft, names.__getitem__ if usable else str)
    if found[0].startswith("sndlib/") and not all(on_earth(node["pos"]) for node in data["nodes"]):
        # These positions are pixels, so the distances that were worked out from them mean nothing.
        draft.lengths.clear()
