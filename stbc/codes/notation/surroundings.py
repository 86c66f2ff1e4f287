"""The text around a matrix: titles, named constants, a factor and a transpose mark."""

import re
import warnings
from collections import Counter
from typing import NamedTuple

from stbc.codes import scalars
from stbc.codes.notation import linear
from stbc.codes.notation.expression import Context, parse
from stbc.codes.notation.layout import Layout, pieces, unknown_words
from stbc.codes.notation.linear import Variable
from stbc.codes.notation.spelling import plain_markup
from stbc.codes.notation.tokens import BARRED, MATRIX
from stbc.codes.scalars import Exact
from stbc.errors import StbcError, StbcWarning, excerpt, located

_DEFINITION = re.compile(r"(?:where|with|and)?\s*\\?([^\W\d]\w*)\s*=(.+)", re.DOTALL)
_EQUALS = re.compile(r"=|:|\\triangleq|\\equiv|\\coloneqq|\\to\b|\\mapsto|\\rightarrow|≜|→")
_EQUATION_NUMBER = rf"(?:^|(?<={MATRIX})|(?<=[\w)}}'.{MATRIX}])\s)\s*\(\d+(?:[.-]\d+)*[a-z]?\)\s*$"
_INDEX = r"(?:\d+|_\s*(?:\w+|\{[^{}]{1,20}\})|\([^()]{1,20}\)|\[[^][]{1,20}\])"
_FRESH = re.compile(r"[a-zA-Z]{2,}|[a-hk-z](?:\(\d+\)|\[\d+\])?|(?:symbols|sym)\([^()]*\)")
"""What only gives a symbol its name, as in s1 = s(1)."""


class Unread(NamedTuple):
    """The lines that were passed over as prose, above and below the matrix."""

    above: list[str]
    below: list[str]


def read(layout: Layout, context: Context) -> tuple[Exact, Variable, Unread]:
    """The factor on the matrix, whether it is transposed or conjugated, and what was not read.

    The constants that are defined around the matrix go into `context`.
    """
    earlier, statement, later = _statements(layout, context)
    above = _prose(layout.outside[0], context)
    above += [line for line in earlier if not _defines(line, context)]
    defined = dict(context.names)
    below = _prose_below(later, context) + _prose(layout.outside[1], context)
    if twice := [name for name, value in defined.items() if context.names[name] != value]:
        raise StbcError(
            f"{twice[0]} has one value above the matrix and another below it, which is ambiguous. "
            "Remove one."
        )
    return *_factor_and_marks(statement, context), Unread(above, below)


def _statements(layout: Layout, context: Context) -> tuple[list[str], str, list[str]]:
    """The lines above, the statement that holds the matrix, and the lines below."""
    after = plain_markup(re.sub(r",\s*dtype\s*=\s*[\w.'\"]+", "", layout.after))
    after = re.sub(r"^([\s)\]]*)_\s*\{\s*\d+\s*·\s*\d+\s*\}", r"\1", after)
    *earlier, head = re.split("[;\n]", plain_markup(layout.before))
    parts = pieces(re.sub(r"^\s*return\b", "", head) + MATRIX + after, ",;\n")
    statement, *later = (re.sub(_EQUATION_NUMBER, "", part) for part in parts)
    while MATRIX not in statement and later:
        earlier.append(statement)
        statement = later.pop(0)

    # The statement may begin on an earlier line: `X = 1/sqrt(2) *` above the matrix.
    earlier = [line.strip() for line in earlier if line.strip()]
    while earlier and not _EQUALS.search(statement) and _leads_on(earlier[-1], context):
        statement = f"{earlier.pop()} {statement}"
    return earlier, statement, later


def _prose_below(later: list[str], context: Context) -> list[str]:
    """Below the matrix, a line is prose or defines a constant."""
    below = []
    for line in filter(None, (line.strip(" .\t") for line in later)):
        if "=" not in line and unknown_words(line) and not re.match(r"return\b.*\w\W", line):
            below.append(line)
        elif not _defines(line, context):
            raise StbcError(
                f"{excerpt(line)} follows the matrix, and defines no constant. Remove it, and "
                "put any factor or transpose mark on the matrix itself."
            )
    return below


def _factor_and_marks(statement: str, context: Context) -> tuple[Exact, Variable]:
    *names, statement = _EQUALS.split(statement)
    if names and re.search(r"(\^\s*\{?[TH]\}?|')\s*$", names[0]):
        raise StbcError(
            "the name before = has a transpose mark, so it is ambiguous which way the matrix "
            "stands. Move the mark behind the matrix, or remove it."
        )
    with located(f"around the matrix, {excerpt(statement.strip().replace(MATRIX, '[…]'))}"):
        whole = parse(statement.strip().rstrip("."), Context(context.names))
        (marks, factor), *others = whole.items()
        if others or marks is None or marks.letter or scalars.is_zero(factor):
            raise StbcError("only a factor and a transpose mark may stand here. Remove the rest.")
    return factor, marks


def require_harmless(unread: Unread, context: Context) -> None:
    """Refuse a line that was passed over if it changes what the entries mean."""
    letters = "|".join(map(re.escape, context.letters)) or MATRIX
    names = "|".join([letters, *map(re.escape, context.names)])
    sources = Counter(line.partition("=")[2].strip() for line in unread.above)
    for line in [*unread.above, *unread.below]:
        assigned = re.search(rf"(?<![^\W\d_])({names})\s*+{_INDEX}?[\s&]*+([-+*/·:]?)=", line)
        source = line.partition("=")[2].strip()
        if assigned and (assigned[2] or sources[source] != 1 or not _FRESH.fullmatch(source)):
            raise StbcError(
                f"{excerpt(line)} sets {assigned[1]}, but not to a constant. Write it into the "
                "entries, or remove the line."
            )
    for line in unread.below:
        if re.search(rf"(?<![^\W\d_])({letters})_?\{{?\d", line):
            message = f"{excerpt(line)} speaks of a symbol, but is taken for prose and not read."
            warnings.warn(message, StbcWarning, stacklevel=2)


def _prose(text: str, context: Context) -> list[str]:
    """The lines of a LaTeX document, without the formulas that define a Greek constant."""

    def rest(formula: re.Match[str]) -> str:
        return "" if _defines(plain_markup(formula[1]).strip(" ,."), context) else formula[0]

    text = re.sub(r"\$\s*(\\[^$]{1,500})\$", rest, text)
    return [line.strip() for line in text.split("\n") if line.strip()]


def _leads_on(line: str, context: Context) -> bool:
    """Whether the line is the beginning of the matrix's statement, and no title or definition."""
    if line[-1] in "=*·(":
        return not unknown_words(_EQUALS.split(line)[-1])
    name, _, value = line.rpartition("=")
    try:
        is_constant = not linear.has_symbols(parse(value, context))
    except StbcError:
        return False
    # `X = 1/2` names the matrix, as a capital does by custom; `a = 1/2` defines a constant.
    return is_constant and (name.strip()[:1].isupper() if name else not line.isdigit())


def _defines(line: str, context: Context) -> bool:
    """Whether the line gives a name to a constant, which then goes into the context."""
    name, sign, formula = line.partition("=")
    match = _DEFINITION.fullmatch(BARRED.sub(r"bar\1\2", name) + sign + formula)
    try:
        if match:
            value = parse(match[2], Context(context.names))
            context.names[match[1]] = linear.constant(value, "in a definition")
    except StbcError:
        return False
    return bool(match)
