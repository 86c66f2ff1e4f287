"""From the terms of a code to text that reads back as the same code."""

import json
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from stbc.codes import scalars
from stbc.codes.scalars import Exact
from stbc.codes.terms import Entry, Terms
from stbc.errors import choose, located


class _Dialect(NamedTuple):
    """Templates for `str.format`."""

    plain: str
    conjugate: str
    times: str = "*"
    unit: str = "j"
    pi: str = "pi"
    fraction: str = "{}/{}"
    root: str = "sqrt({})"
    power: str = "{}^({})"
    exp: str = "exp({})"
    call: str = "{}({})"


_TEXT = _Dialect("{}{}", "{}{}*")
_DIALECTS = {
    "text": _TEXT,
    "latex": _Dialect(
        "{}_{{{}}}",
        "{}_{{{}}}^*",
        times=r" \cdot ",
        pi=r"\pi",
        fraction=r"\frac{{{}}}{{{}}}",
        root=r"\sqrt{{{}}}",
        power="{}^{{{}}}",
        exp="e^{{{}}}",
        call=r"\mathrm{{{}}}({})",
    ),
    "matlab": _Dialect("{}({})", "conj({}({}))", unit="1i"),
    "json": _TEXT,
}
FORMATS = tuple(_DIALECTS)


def write(terms: Terms, format: str, letter: str = "z") -> str:
    with located("format"):
        format = choose(format, FORMATS)
    rows = _cells(terms, _DIALECTS[format], letter)
    if format == "json":
        lines = ",\n".join(f"    {json.dumps(row)}" for row in rows)
        size = f'"p": {terms.p}, "n": {terms.n}, "k": {terms.k}'
        return f'{{\n  {size},\n  "matrix": [\n{lines}\n  ]\n}}'
    # A blank stands in for a plus sign, so that the symbols line up.
    rows = [[cell if cell[0] == "-" else " " + cell for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    gap = {"text": "  ", "latex": " & ", "matlab": ", "}[format]
    line = gap.join(f"{{:{width}}}" for width in widths)
    body = [line.format(*row).rstrip() for row in rows]
    if format == "matlab":
        return "X = [" + ";\n     ".join(body) + "];"
    if format == "latex":
        opening = r"\[ \left[ \begin{array}{" + "r" * terms.n + "}\n"
        return opening + " \\\\\n".join(body) + "\n" + r"\end{array} \right] \]"
    return "\n".join(body)


def write_entry(entry: Entry) -> str:
    parts = (
        _coefficient(entry[i, star], _TEXT) + f"z{i + 1}{'*' * star}" for i, star in sorted(entry)
    )
    return "".join(parts).removeprefix("+") or "0"


def _cells(terms: Terms, dialect: _Dialect, letter: str) -> list[list[str]]:
    # Each different term is spelt once, which keeps long codes quick.
    key = (terms.symbol * 2 + terms.conjugated) * len(terms.table) + terms.which
    keys, spelling = np.unique(key, return_inverse=True)
    words = []
    for rest, which in (divmod(key, len(terms.table)) for key in keys.tolist()):
        symbol = (dialect.conjugate if rest % 2 else dialect.plain).format(letter, rest // 2 + 1)
        words.append(_coefficient(terms.table[which], dialect) + symbol)
    cells = [""] * (terms.p * terms.n)
    for place, word in zip(terms.place.tolist(), spelling.tolist(), strict=True):
        cells[place] += words[word]
    cells = [cell.removeprefix("+") or "0" for cell in cells]
    return [cells[t * terms.n : (t + 1) * terms.n] for t in range(terms.p)]


@cache
def _coefficient(x: Exact, dialect: _Dialect) -> str:
    """What stands before a symbol, from its sign on."""
    sign, x = ("-", -x) if _looks_negative(x) else ("+", x)
    if x == 1:
        return sign
    return sign + _factor(x, dialect) + (" " if dialect.times != "*" else "*")


def _looks_negative(x: Exact) -> bool:
    return bool(x < 0 if scalars.is_rational(x) else not x.is_Add and x.could_extract_minus_sign())


def _factor(x: Exact, dialect: _Dialect) -> str:
    """`x`, bracketed if it could not stand in a product."""
    loose = _looks_negative(x) or (not scalars.is_rational(x) and x.is_Add)
    return f"({_number(x, dialect)})" if loose else _number(x, dialect)


def _number(x: Exact, dialect: _Dialect) -> str:
    x = scalars.settle(x)
    if _looks_negative(x):
        return "-" + _factor(-x, dialect)
    if isinstance(x, int):
        return str(x)
    if isinstance(x, Fraction):
        return dialect.fraction.format(x.numerator, x.denominator)
    if x.is_Add:
        return "+".join(_number(part, dialect) for part in x.as_ordered_terms()).replace("+-", "-")
    if x.is_Mul:
        ratio, rest = x.as_coeff_Mul()
        factors = ([int(ratio.p)] if ratio.p != 1 else []) + rest.as_ordered_factors()
        top = dialect.times.join(_factor(factor, dialect) for factor in factors)
        return top if ratio.q == 1 else dialect.fraction.format(top, ratio.q)
    if x.is_Pow:
        base, exponent = (_number(part, dialect) for part in x.args)
        if scalars.settle(x.exp) == Fraction(1, 2):
            return dialect.root.format(base)
        return dialect.power.format(f"({base})", exponent)
    atoms = {"I": dialect.unit, "pi": dialect.pi, "E": dialect.exp.format(1)}
    if x.is_Atom:
        return atoms[str(x)]
    name, argument = type(x).__name__, _number(x.args[0], dialect)
    return dialect.exp.format(argument) if name == "exp" else dialect.call.format(name, argument)
