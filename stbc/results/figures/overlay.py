"""Someone else's curve: two columns of numbers, or an AFF3CT result file."""

import re
import warnings
from pathlib import Path

import numpy as np

from stbc.errors import StbcError, StbcWarning, excerpt, located
from stbc.results.figures.chart import Series
from stbc.text import one_line, read_text

MAX_MEGABYTES = 4
MAX_POINTS = 10_000

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?%?", re.IGNORECASE)
_ENDS_IN_RATE = re.compile(r"(?:^[^\s=]*\s*|[,;\t]\s*)(?<![\d.])(?:0[.,]\d+|[\d.,]+[eE]-\d+)$")
_COMMENT = re.compile(r"%|#(?!(?:DIV/0!|N/A|NUM!|REF!|VALUE!|NAME\?))")
_AXES = {"ebn0_db": r"e_?b\W{0,3}n_?[0o]", "snr_db": r"snr|e_?s\W{0,3}n_?[0o]"}
_METRICS = {"ber": r"\bber\b", "ser": r"\bser\b", "bler": r"\b(bler|fer)\b"}

_Row = tuple[int, float, float]
"""The number of a line, x and y."""


def read(path: Path, x: str, y: str) -> Series:
    with located(path):
        text = read_text(path, MAX_MEGABYTES).replace("−", "-")
        lines = [(i, line.strip()) for i, line in enumerate(text.split("\n"), 1)]
        lines = [(i, line) for i, line in lines if line.strip(' \t,;"')]
        if len(lines) > MAX_POINTS + 1000:
            raise StbcError(f"it has {len(lines):,} lines. Thin it out to {MAX_POINTS:,} points.")
        title = re.search(r"^\s*title\s*=(.+)", text, re.MULTILINE | re.IGNORECASE)
        rows = _aff3ct(lines, x, y) if "||" in text else _two_columns(lines, x, y)
        for line, across, rate in rows:
            if not 0 <= rate <= 1 or not abs(across) < 1e7:
                raise StbcError(
                    f"line {line}: ({across:g}, {rate:g}) is no point of an error curve. Put the "
                    "axis first and the rate second, and give the rate itself, not its logarithm."
                )
        if not any(rate for _, _, rate in rows):
            raise StbcError("there is no point to draw. Give two columns: the axis, and the rate.")
    if zeros := [line for line, _, rate in rows if not rate]:
        message = (
            f"{path}: line {zeros[0]}: a rate of 0 has no place on a log axis, and is left out."
        )
        warnings.warn(message, StbcWarning, stacklevel=2)
    line_points = np.array(sorted(row[1:] for row in rows if row[2])).T
    label = one_line(title[1] if title else path.stem)[:100]
    return Series(label, "", line_points[[0, 1, 1, 1]], line_points, is_exact=False)


def _two_columns(lines: list[tuple[int, str]], x: str, y: str) -> list[_Row]:
    rows: list[_Row] = []
    heading = ""
    for i, line in lines:
        cells = _cells(line)
        if _COMMENT.match(line):
            continue
        if not rows and not _is_data(cells):
            if _ENDS_IN_RATE.search(line[-200:]):
                raise StbcError(
                    f"line {i}: {excerpt(line)} is ambiguous: a title, or a damaged point? "
                    "Mend the point, or start the title with #."
                )
            heading = line
            continue
        with located(f"line {i}"):
            if len(cells) != 2:
                raise StbcError(
                    f"{excerpt(line)} has {len(cells)} columns, not 2. Keep the axis and the rate, "
                    "and if commas are decimal, separate the columns with semicolons."
                )
            percent = "%" not in cells[1] and re.search(r"[(\[]%[)\]]|in %", heading)
            rows.append((i, _number(cells[0]), _number(cells[1]) / (100 if percent else 1)))
    for kind, patterns, drawn in (("x", _AXES, x), ("y", _METRICS, y)):
        named = [name for name, pattern in patterns.items() if re.search(pattern, heading.lower())]
        if named and drawn not in named:
            raise StbcError(
                f"its heading {excerpt(heading)} says {named[0]}, but the figure shows {drawn}. "
                f"Draw it with --{kind} {named[0]}, or convert the column."
            )
    return rows


def _is_data(cells: list[str]) -> bool:
    """A first row with a typo in its second cell is still data, and not a title to skip."""
    is_number = [bool(_NUMBER.fullmatch(cell)) for cell in cells]
    if len(cells) == 2 and any(is_number):
        return all(re.match(r"[-+.,\d]|nan$|inf$", cell, re.IGNORECASE) for cell in cells)
    return len(cells) > 2 and all(is_number[:2])


def _cells(line: str) -> list[str]:
    """Cut at the least ambiguous separator that the line has, so that commas may be decimal."""
    line = line.strip(" \t;").rstrip(",")
    for separator in (r"[;\t]", r'"\s*,|,\s*"', r",\s+|\s+,", r"\s+", ","):
        cells = [cell.strip(' "') for cell in re.split(separator, line)]
        if len(cells := list(filter(None, cells))) > 1:
            return cells
    return [line]


def _number(cell: str) -> float:
    if not _NUMBER.fullmatch(cell):
        raise StbcError(f"{excerpt(cell)} is not a finite number. Write one such as 1.5e-3.")
    return float(cell.replace(",", ".").rstrip("%")) / (100 if cell.endswith("%") else 1)


def _aff3ct(lines: list[tuple[int, str]], x: str, y: str) -> list[_Row]:
    """AFF3CT's Es/N0 is our SNR, and its frames stand for blocks."""
    wanted = {"snr_db": "ES/N0", "ebn0_db": "EB/N0"}.get(x, x), {"bler": "FER"}.get(y, y.upper())
    heads: list[str] = []
    rows = []
    for i, line in lines:
        cells = [cell.strip().upper() for cell in re.split(r"\|+", line.lstrip("#"))]
        if "BER" in cells:
            heads = cells
        elif "|" in line and _NUMBER.fullmatch(cells[0]) and not line.startswith("#"):
            with located(f"line {i}"):
                if missing := [name for name in wanted if name not in heads[: len(cells)]]:
                    raise StbcError(f"there is no column {missing[0]}. Draw what the file has.")
                across, rate = (_number(cells[heads.index(name)]) for name in wanted)
                rows.append((i, across, rate))
    return rows
