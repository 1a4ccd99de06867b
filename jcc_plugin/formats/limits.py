"""How much input is accepted. Each limit is far above real use, and is checked before the memory is spent."""

from jcc_plugin.demand.spec import MAX_ITEMS

__all__ = [
    "LONGEST_LISTS",
    "MAX_DEPTH",
    "MAX_FILE_BYTES",
    "MAX_ITEMS",
    "MAX_LINKS",
    "MAX_NAME_LENGTH",
    "MAX_NODES",
    "MAX_ROWS",
    "MAX_SIMULATED_REQUESTS",
    "MAX_VALUES",
]

MAX_FILE_BYTES = 256 * 2**20  # after decompression
MAX_DEPTH = 64
MAX_VALUES = 20_000_000  # in one document or table, with YAML aliases expanded
MAX_NODES = 1_000_000
MAX_LINKS = 2_000_000
LONGEST_LISTS = {"nodes": MAX_NODES, "links": MAX_LINKS, "edges": MAX_LINKS, "items": MAX_ITEMS}
MAX_NAME_LENGTH = 1_000
MAX_ROWS = 100_000_000  # of a trace
MAX_SIMULATED_REQUESTS = 10_000_000  # in one period
