"""From text to the terms of a code."""

import re
import warnings
from collections import Counter

from stbc.codes import scalars
from stbc.codes.notation import layout, linear, surroundings
from stbc.codes.notation.expression import Context, parse
from stbc.codes.notation.linear import Linear, Variable
from stbc.codes.terms import MAX_TYPED_ENTRIES, Entry, Terms, require_size
from stbc.errors import StbcError, StbcWarning, excerpt, located
from stbc.text import tidy

MAX_MEGABYTES = 16

_Symbol = tuple[str, int | None]


def read(text: str) -> Terms:
    if len(text) > MAX_MEGABYTES << 20:
        raise StbcError(f"the text is over the limit of {MAX_MEGABYTES} MB. Use a smaller code.")
    text = tidy(text)
    # Counting signs is far quicker than cutting the text up, and refuses a huge matrix at once.
    if max(map(text.count, "\n,;&\t")) > 2 * MAX_TYPED_ENTRIES:
        raise StbcError(f"the text has too many entries. Use at most {MAX_TYPED_ENTRIES:,}.")
    found = layout.split(text)
    rows = [[_unquoted(cell) for cell in row] for row in found.rows]
    _require_rectangle(rows)
    context = Context(letter_i=_meaning_of_i(text))
    factor, marks, unread = surroundings.read(found, context)
    require_size(*((len(rows[0]), len(rows)) if marks.transposed else (len(rows), len(rows[0]))))

    # Long codes repeat their cells, so each spelling is parsed once.
    places: dict[str, str] = {}
    parsed: dict[str, Linear] = {}
    for t, row in enumerate(rows):
        for a, cell in enumerate(row):
            if cell not in parsed:
                places[cell] = f"row {t + 1}, column {a + 1}, {excerpt(cell, 40)}"
                with located(places[cell]):
                    entry = _entry(cell, context)
                    entry = linear.apply("conj", entry) if marks.conjugated else entry
                    parsed[cell] = _in_range(entry if factor == 1 else linear.scale(entry, factor))

    surroundings.require_harmless(unread, context)
    if twins := sorted(
        x for x in context.letters if x != x.lower() and x.lower() in context.letters
    ):
        message = f"{twins[0]} and {twins[0].lower()} are read as the same letter."
        warnings.warn(message, StbcWarning, stacklevel=2)
    number = _numbering(parsed, places)
    entries: dict[str, Entry] = {
        cell: {(number[v[:2]], v.conjugated): c for v, c in entry.items() if v}
        for cell, entry in parsed.items()
    }
    matrix = [[entries[cell] for cell in row] for row in rows]
    return Terms.from_entries(list(zip(*matrix, strict=True)) if marks.transposed else matrix)


def _unquoted(cell: str) -> str:
    """A cell without the quotes of CSV or NumPy, or a spreadsheet's mark for text."""
    cell = cell.strip()
    if len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "\"'$":
        cell = cell[1:-1].strip()
    return cell.lstrip("='")


def _require_rectangle(rows: list[list[str]]) -> None:
    if not any(rows):
        raise StbcError("there is no matrix. Write a row on each line, such as: s1 s2")
    width = Counter(map(len, rows)).most_common(1)[0][0] or max(map(len, rows))
    for t, row in enumerate(rows):
        if len(row) != width:
            usual = next(i for i, other in enumerate(rows) if len(other) == width)
            raise StbcError(
                f"row {t + 1} has {len(row)} {'entry' if len(row) == 1 else 'entries'}, but row "
                f"{usual + 1} has {width}. Check the separators in {excerpt(' | '.join(row))}."
            )


def _meaning_of_i(text: str) -> str | None:
    parts = set(re.findall(r"\d\}?\s*[,^]?\s*\{?(?:\\\w+\{)?([RQrq])\b", text))
    return {"Q": "real", "R": "imag"}.get("".join({part.upper() for part in parts}))


def _entry(cell: str, context: Context) -> Linear:
    if not cell:
        raise StbcError("the entry is empty. Write 0 where nothing is sent.")
    entry = {key: c for key, c in parse(cell, context).items() if not scalars.is_zero(c)}
    if None in entry:
        raise StbcError(
            "a constant term is not linear in the symbols. Remove it, or join it to its symbol "
            "with *."
        )
    return entry


def _in_range(entry: Linear) -> Linear:
    if not all(1e-30 < abs(scalars.value(c)) < 1e30 for c in entry.values()):
        raise StbcError("a coefficient is outside 1e-30 to 1e30 in size. Scale the matrix.")
    return entry


def _numbering(parsed: dict[str, Linear], places: dict[str, str]) -> dict[_Symbol, int]:
    """Each symbol's number from 0. Symbols are s1, s2, … or s0, s1, … or a, b, …"""
    where: dict[_Symbol, str] = {}
    for cell, entry in parsed.items():
        for variable in entry:
            if isinstance(variable, Variable):
                where.setdefault(variable[:2], places[cell])
    kinds = {symbol: "" if symbol[1] is None else symbol[0] for symbol in where}
    usual = Counter(kinds.values()).most_common(1)[0][0] if kinds else ""
    for symbol, kind in kinds.items():
        if kind != usual:
            others = f"{usual} with an index" if usual else "bare letters"
            raise StbcError(
                f"{where[symbol]}: the other symbols are {others}, so {symbol[0]} is ambiguous. "
                "Use one letter for all, and write constants as numbers."
            )
    symbols = sorted(where)
    if usual:
        first = min(symbols[0][1] or 0, 1)
        for expected, symbol in enumerate(symbols, first):
            if symbol[1] != expected:
                raise StbcError(
                    f"{where[symbol]}: there is {usual}{symbol[1]}, but no {usual}{expected}. "
                    "Number the symbols from 0 or 1 without a gap."
                )
    return {symbol: i for i, symbol in enumerate(symbols)}
