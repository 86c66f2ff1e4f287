"""The text around a matrix: titles, named constants, a factor and a transpose mark."""

import re
from contextlib import suppress

from stbc.codes import scalars
from stbc.codes.notation import linear
from stbc.codes.notation.expression import Context, parse
from stbc.codes.notation.layout import Layout, pieces, unknown_words
from stbc.codes.notation.linear import Variable
from stbc.codes.notation.spelling import plain_markup
from stbc.codes.notation.tokens import MATRIX
from stbc.codes.scalars import Exact
from stbc.errors import StbcError, excerpt, located

_DEFINITION = re.compile(r"(?:where|with|and)?\s*\\?([^\W\d]\w*)\s*=(.+)", re.DOTALL)
_EQUALS = re.compile(r"=|:|\\triangleq|\\equiv|\\coloneqq|\\to\b|\\mapsto|\\rightarrow|≜|→")


def read(layout: Layout, context: Context) -> tuple[Exact, Variable]:
    """The factor on the matrix, and whether it is transposed or conjugated.

    The constants that are defined around the matrix go into `context`.
    """
    after = re.sub(r",\s*dtype\s*=\s*[\w.'\"]+", "", layout.after)
    *earlier, head = re.split("[;\n]", plain_markup(layout.before))
    statement, *later = pieces(head + MATRIX + plain_markup(after), ",;\n")
    while MATRIX not in statement and later:
        earlier.append(statement)
        statement = later.pop(0)

    # The statement may begin on an earlier line: `X = 1/sqrt(2) *` above the matrix.
    earlier = [line.strip() for line in earlier if line.strip()]
    while earlier and not _EQUALS.search(statement) and _leads_on(earlier[-1], context):
        statement = f"{earlier.pop()} {statement}"
    for line in earlier:
        with suppress(StbcError):
            _define(line, context)
    for line in later:
        is_prose = "=" not in line and unknown_words(line)
        if line.strip(" .\t") and not is_prose and not _define(line.strip(" .\t"), context):
            raise StbcError(f"{excerpt(line.strip())} follows the matrix. Remove it.")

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


def _define(line: str, context: Context) -> bool:
    match = _DEFINITION.fullmatch(line)
    if match:
        with located(f"the definition of {match[1]}"):
            value = parse(match[2], Context(context.names))
            context.names[match[1]] = linear.constant(value, "in a definition")
    return bool(match)
