"""One module for each topology format."""

FORMATS = ("jcc",)
