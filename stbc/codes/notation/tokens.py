"""The words of one expression."""

import re
from collections.abc import Container, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from stbc.errors import StbcError, excerpt

MATRIX = "\ue000"
"""Stands for the whole matrix in the expression around it."""

FUNCTIONS = {
    **dict.fromkeys(["conj", "conjugate"], "conj"),
    **dict.fromkeys(["bar", "overline", "widebar"], "bar"),
    **dict.fromkeys(["re", "real"], "real"),
    **dict.fromkeys(["im", "imag"], "imag"),
    **dict.fromkeys(["atan", "arctan"], "atan"),
    **dict.fromkeys(["array", "asarray", "matrix"], "array"),
    **{name: name for name in ("sqrt", "frac", "exp", "cos", "sin", "tan", "transpose")},
    "ctranspose": "ctranspose",
    "√": "sqrt",
}
CONSTANTS = {"i": "j", "j": "j", "pi": "pi", "π": "pi"}

_NUMBER = re.compile(r"(\d+(?:[.,]\d+|\.(?![a-zA-Z']))?|\.\d+)(?:[eE]([-+]?\d+))?")
_WORD = re.compile(r"\\[a-zA-Z]+|[a-zA-Z]+|[^\W\d_]|√")
_INDEX = re.compile(
    r"""(?P<star>\*\s?)?(?P<a>\d+)(?P<p>[RIQ](?![\w(]))?
      | (?P<star2>\*)?\s*_\s*(?:(?P<b>\d+)|\{\s*(?P<c>\d+)\s*,?\s*(?P<q>[RIQriq])?\s*\})
      | \(\s*(?P<d>\d+)\s*\) | \[\s*(?P<e>\d+)\s*\]""",
    re.VERBOSE,
)
_MARK = re.compile(
    r"""\^\s*(?:\{\s*(?P<a>[*THRIQ])\s*\}|\(\s*(?P<b>[*TH])\s*\)|(?P<c>[*THRIQ])(?![a-zA-Z]))
      | \.(?P<method>conjugate|conj|real|imag|transpose|[TH]\b|')(?:\(\))? | (?P<prime>')""",
    re.VERBOSE,
)
BARRED = re.compile(r"\\(?:bar|overline)\s*(?:\{\s*\\?([^\W\d_]+)\s*\}|\\?([^\W\d_]+))")
"""A constant with a bar, which may have a definition of its own, as in the Golden code."""
_MARKS = {"*": "conj", "T": "transpose", "H": "ctranspose", "'": "transpose"}


class Token(NamedTuple):
    """`kind` is number, constant, name, symbol, function, mark, matrix, end, or the sign itself."""

    kind: str
    value: Any
    text: str


def is_known(word: str) -> bool:
    """Whether a run of letters has a meaning in an entry, perhaps after a factor j."""
    word = word.lower().lstrip("\\")
    stems = (word, word[1:]) if word[:1] in "ij" else (word,)
    return any(len(stem) == 1 or stem in FUNCTIONS or stem in CONSTANTS for stem in stems)


def tokenise(text: str, names: Container[str]) -> Iterator[Token]:
    at = 0
    while at < len(text):
        if text[at].isspace():
            at += 1
        elif match := _NUMBER.match(text, at):
            yield Token("number", _number(match), match[0])
            at = match.end()
        elif match := _MARK.match(text, at):
            mark = "H" if match["prime"] else next(filter(None, match.groups()))
            yield Token("mark", _MARKS.get(mark) or FUNCTIONS.get(mark, mark), match[0])
            at = match.end()
        elif match := _WORD.match(text, at):
            tokens, at = _word(match, names)
            yield from tokens
        else:
            sign = "**" if text.startswith("**", at) else text[at]
            if sign not in (*"+-*·/^()[]{}", "**", MATRIX):
                raise StbcError(f"{sign!r} has no meaning in an entry. Remove or retype it.")
            yield Token({"**": "^", MATRIX: "matrix"}.get(sign, sign), None, sign)
            at += len(sign)
    yield Token("end", None, "the end")


def _number(match: re.Match[str]) -> Fraction:
    if len(match[0]) > 60 or abs(int(match[2] or 0)) > 30:
        raise StbcError(f"the number {excerpt(match[0])} is too long or too large. Scale it.")
    return Fraction(match[0].replace(",", "."))


def _word(match: re.Match[str], names: Container[str]) -> tuple[list[Token], int]:
    """The tokens that a run of letters starts, and where they end."""
    text, start, end = match.string, match.start(), match.end()
    spelt = match[0].lstrip("\\")
    word = spelt.lower()
    index = _INDEX.match(text, end)
    if index and spelt + index[0] in names:
        return [Token("name", spelt + index[0], spelt)], index.end()
    if (barred := BARRED.match(text, start)) and (name := f"bar{barred[1] or barred[2]}") in names:
        return [Token("name", name, barred[0])], barred.end()
    if spelt in names:
        return [Token("name", spelt, spelt)], end
    if word in FUNCTIONS:
        return [Token("function", FUNCTIONS[word], spelt)], end
    if word in CONSTANTS:
        return [Token("constant", CONSTANTS[word], spelt)], end
    if word == "e" and re.match(r"\s*(\^(?!\s*\{?\*)|\*\*)", text[end:]):
        return [Token("constant", "e", spelt)], end
    if text[start] in "ijIJ" and (is_known(word) or spelt[1:] in names):
        return [Token("constant", "j", text[start])], start + 1
    if not index:
        if len(word) > 1:
            raise StbcError(
                f"{excerpt(match[0])} is not known. Write numbers, j, pi, sqrt, exp, cos, sin, "
                "conj, Re, Im, and symbols with an index such as s1."
            )
        return [Token("symbol", (word, None), spelt)], end
    digits = next(index[group] for group in "abcde" if index[group])
    if len(digits) > 7:
        raise StbcError(f"the index {excerpt(digits)} is too large. Count symbols from 0 or 1.")
    tokens = [Token("symbol", (word, int(digits)), text[start : index.end()])]
    if part := index["p"] or index["q"]:
        tokens.append(Token("mark", part.upper(), part))
    if index["star"] or index["star2"]:
        tokens.append(Token("mark", "conj", "*"))
    return tokens, index.end()
