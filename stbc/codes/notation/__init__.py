"""Matrices as text. Text is parsed, never evaluated.

`spelling` brings signs to one spelling, `layout` finds the cells, `expression` reads one cell, and
`reader` puts them together. `writer` goes the other way.
"""

from stbc.codes.notation.reader import MAX_MEGABYTES, read
from stbc.codes.notation.writer import FORMATS, write

__all__ = ["FORMATS", "MAX_MEGABYTES", "read", "write"]
