"""Finding the cells of a matrix in a file, and the text around it."""

import json
import re
from collections.abc import Iterator
from typing import NamedTuple

from stbc.codes.notation.spelling import plain_signs
from stbc.codes.notation.tokens import is_known
from stbc.errors import StbcError

_ENVIRONMENT = re.compile(r"\\begin\s*\{(\w*matrix\*?|array|tabular)\}")
_MATH = r"(?:equation|align|alignat|aligned|eqnarray|gather|multline|split|displaymath|math)\*?"
_OPENS_MATH = re.compile(rf"\\begin\s*\{{{_MATH}\}}|(?<!\\)\\[\[(]|\$")
_CLOSES_MATH = re.compile(rf"\\end\s*\{{{_MATH}\}}|(?<!\\)\\[\])]|\$")
_BRACKET = re.compile(r"[][(){}]")
_LETTERS = re.compile(r"[^\W\d_]+")


class Layout(NamedTuple):
    rows: list[list[str]]
    before: str = ""
    after: str = ""
    outside: tuple[str, str] = ("", "")
    """The document's text before and after a LaTeX equation."""


def split(text: str) -> Layout:
    if re.match(r'\s*\{\s*"', text):
        return _json(text)
    text = re.sub(r"(?<!\\)%.*|#.*", "", plain_signs(text))
    if _ENVIRONMENT.search(text):
        return _latex(text)
    text = re.sub(r"\.\.\.[ \t]*\n", " ", text)
    return _bracketed(text) or _columns(text)


def pieces(text: str, separators: str) -> list[str]:
    """`text` cut at the separators that stand outside brackets and double quotes."""
    found, depth, quoted, start = [], 0, False, 0
    for match in re.finditer(f'[][(){{}}"{re.escape(separators)}]', text):
        sign = match[0]
        if sign == '"':
            quoted = not quoted
        elif sign not in separators:
            depth = max(0, depth + (1 if sign in "([{" else -1))
        elif not depth and not quoted:
            found.append(text[start : match.start()])
            start = match.end()
    return [*found, text[start:]]


def unknown_words(line: str) -> set[str]:
    """The words that mark a line as prose."""
    words = re.findall(r"(?<![\\.])\b[^\W\d_]{2,}(?![^\W\d_]|[(.])", line)
    return {word.lower() for word in words if not is_known(word)}


def _json(text: str) -> Layout:
    try:
        rows = json.loads(text).get("matrix")
    except (ValueError, RecursionError) as error:
        raise StbcError(f"the JSON is damaged ({error}). Mend it, or save it again.") from None
    if not (isinstance(rows, list) and all(isinstance(row, list) for row in rows)):
        raise StbcError('the JSON needs "matrix": a list of rows, each a list of entries as text.')
    return Layout([[plain_signs(str(cell)) for cell in row] for row in rows])


def _latex(text: str) -> Layout:
    begin, *others = _ENVIRONMENT.finditer(text)
    if others:
        raise StbcError("there is more than one matrix. Keep one, with every entry written out.")
    end = re.compile(rf"\\end\s*\{{{re.escape(begin[1])}\}}").search(text, begin.end())
    if not end:
        raise StbcError(f"\\begin{{{begin[1]}}} is never closed. Add \\end{{{begin[1]}}}.")
    body = re.sub(r"^\[[lcrtb]\]", "", text[begin.end() : end.start()])
    if begin[1] in ("array", "tabular"):
        body = body.lstrip()
        specification = next(_groups(body, "{"), None)
        body = body[specification[1] :] if specification and specification[0] == 0 else body
    body = re.sub(r"\\(?:hline|hdashline|(?:top|mid|bottom)rule)|\$", "", body)
    lines = re.split(r"\\\\\*?(?:\s*\[\s*-?[\d.]+\s*[a-z]{2}\s*\])?|\\cr\b", body)
    before = _OPENS_MATH.split(text[: begin.start()])[-1]
    after = _CLOSES_MATH.split(text[end.end() :])[0]
    outside = text[: begin.start() - len(before)], text[end.end() + len(after) :]
    before, after = (
        part.replace("\\\\", ";").replace("&", " ").replace("\n", " " if whole != part else "\n")
        for part, whole in ((before, text[: begin.start()]), (after, text[end.end() :]))
    )
    return Layout([line.split("&") for line in lines if line.strip()], before, after, outside)


def _groups(text: str, opener: str) -> Iterator[tuple[int, int]]:
    """The outermost bracketed spans that open with `opener`."""
    closer, depth, start = {"[": "]", "(": ")", "{": "}"}[opener], 0, 0
    for match in _BRACKET.finditer(text):
        if match[0] == opener:
            start, depth = start if depth else match.start(), depth + 1
        elif match[0] == closer and depth:
            depth -= 1
            if not depth:
                yield start, match.end()


def _bracketed(text: str) -> Layout | None:
    """MATLAB's [a b; c d], nested rows as in NumPy, or a bracketed row on each line."""
    spans = [
        (start, end)
        for start, end in _groups(text, "[")
        if not re.search(r"[^\W\d]$", text[max(0, start - 1) : start])
        and _LETTERS.search(text, start, end)
    ] or [
        (start, end)
        for opener in "({"
        for start, end in _groups(text, opener)
        if re.search(r";|\n|^\{\s*\{", text[start:end]) and len(pieces(text[start:end], " ")) == 1
    ]
    if not spans:
        if text.count("[") != text.count("]"):
            raise StbcError("the square brackets do not pair up. Close the matrix with ].")
        return None
    first, last = spans[0][0], spans[-1][1]
    body = text[first + 1 : last - 1] if len(spans) == 1 else text[first:last]
    rows = _nested_rows(body)
    if rows is None and len(spans) > 1:
        if "=" in body:
            raise StbcError("there is more than one matrix. Keep one.")
        return None
    if rows is None:
        lines = [line.strip().rstrip(",") for line in re.split("[;\n]", body)]
        rows = [
            [cell for piece in pieces(line, ",") for cell in _by_spaces(piece) or [""]]
            for line in lines
            if line
        ]
    return Layout(rows, text[:first], text[last:])


def _nested_rows(body: str) -> list[list[str]] | None:
    opener = body.lstrip()[:1]
    if opener not in ("[", "{"):
        return None
    rows, at = [], 0
    for start, end in _groups(body, opener):
        if body[at:start].strip(",; \t\n"):
            return None
        row, at = body[start + 1 : end - 1].strip().rstrip(","), end
        rows.append(cells if len(cells := pieces(row, ",")) > 1 else _by_spaces(row))
    return None if body[at:].strip(",; \t\n") else rows


def _columns(text: str) -> Layout:
    """A row on each line: plain columns, CSV, or a Markdown table."""
    lines = [line for line in text.split("\n") if line.strip(' \t,;|:="-')]
    last = set(_LETTERS.findall(lines[-1].lower())) if lines else set()
    heading = 0
    while heading < len(lines) - 1 and _is_heading(lines[heading], last):
        heading += 1
    before = "".join(line.strip(" \t,;") + "\n" for line in lines[:heading])
    lines = [line.rstrip().removesuffix("\\\\") for line in lines[heading:]]
    rows = _cut(lines)
    filled = [a for row in rows for a, cell in enumerate(row) if cell.strip(' \t"')]
    return Layout([row[min(filled) : max(filled) + 1] for row in rows] if filled else [], before)


def _is_heading(line: str, letters: set[str]) -> bool:
    words = unknown_words(line) - letters
    indexed = set(re.findall(r"([^\W\d_]+)[_(\[{]*\d", line.lower()))
    if "=" in line or len(words) > 1:
        return True
    short_name = len(line.strip(" \t,;").split()) == 1 and re.fullmatch(
        r"[A-Z]\d*\W*", line.strip()
    )
    return bool(words or short_name) and not (indexed | {line.strip().lower()}) & letters


def _cut(lines: list[str]) -> list[list[str]]:
    def has(sign: str) -> bool:
        return any(len(pieces(line.rstrip(";"), sign)) > 1 for line in lines)

    for sign in "&|":
        if has(sign):
            return [pieces(line, sign) for line in lines]
    if has(";") and len(lines) > 1:
        return [pieces(line, ";") for line in lines]
    if has(";"):
        rows = _cut([row for row in pieces(lines[0], ";") if row.strip()])
        if all(len(row) == 1 for row in rows):
            raise StbcError("a; b is ambiguous: a row or a column? Write [a, b] or [a; b].")
        return rows
    lines = [line.rstrip(";") for line in lines]
    # Commas that all stand between digits, in lines that have other separators, are decimal.
    spaced = all(len(_by_spaces(line)) > 1 for line in lines)
    if has(",") and (not spaced or any(re.search(r"(?<!\d),|,(?!\d)", line) for line in lines)):
        return [pieces(line, ",") for line in lines]
    tabbed = [re.split(r"\t+", line.strip()) for line in lines]
    if len({len(row) for row in tabbed}) == 1 and len(tabbed[0]) > 1:
        return tabbed
    return [_by_spaces(line) for line in lines]


def _by_spaces(row: str) -> list[str]:
    """MATLAB's rule: `a -b` is two entries, and `a - b` is one."""
    cells: list[str] = []
    joined = False
    for word in filter(None, pieces(row, " \t\n")):
        operator = word in ("+", "-", "*", "/", "·", "^", ".*")
        if cells and (joined or operator or word[0] in "/·^*"):
            cells[-1] += " " + word
        else:
            cells.append(word)
        joined = operator or word[-1] in "+-/·^√"
    return cells
