"""A config file as people type it: TOML, after the slips that have only one reading are mended."""

import re
import tomllib
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from stbc.errors import StbcError, excerpt
from stbc.study.schema import KEYS
from stbc.text import read_text

MAX_MEGABYTES = 1
MAX_NESTING = 20

_QUOTED = re.compile(
    r"""(?P<comment>\#[^\n]*)
      | (?P<literal>'''[\s\S]*?'''|'[^'\n]*')
      | \"\"\"(?P<long>[\s\S]*?)\"\"\"
      | "(?P<basic>(?:\\.|[^"\\\n])*+)"
      | [“„”«"](?P<curly>[^"“”»\n]*+)["”“»]
      | [‘‚’'](?P<single>[^'‘’\n]*+)['’‘]""",
    re.VERBOSE,
)
_STRING = "\ue000"
_ASSIGNMENT = re.compile(r"^([ \t]*([\w.]+)[ \t]*=[ \t]*)(\[[^\][=]*\]|[^\n]*)", re.MULTILINE)
_RANGE = re.compile(r"[-+.\de]+(?: *: *[-+.\de]+){1,2}")
# Settings that are below 1 or never a list, so that 0,5 can only be a decimal.
_FRACTIONS = ("precision", "floor", "max_bits", "doppler", "correlation", "rolloff")


def read(path: Path) -> dict[str, Any]:
    """The caller puts the path on errors."""
    original = read_text(path, MAX_MEGABYTES).replace(_STRING, "")
    if max(map(len, original.split("\n"))) > 100_000:
        raise StbcError("a line is over 100,000 characters long. Write lists as start:step:stop.")
    strings: list[str] = []

    def set_aside(match: re.Match[str]) -> str:
        if match["comment"]:
            return ""
        strings.append(match["literal"] or _basic_string(match))
        return _STRING

    text = _QUOTED.sub(set_aside, original)
    text = _without_title(re.sub(r"(?m)^[ \t;,]+$|;[ \t;]*$", "", text.replace("−", "-")))
    text = _ASSIGNMENT.sub(_mend_value, text)
    if re.search(rf"(?:[\[{{][^\[\]{{}}]*){{{MAX_NESTING}}}", text):
        raise StbcError("brackets are nested too deep. A value is a number, a text or one list.")
    pieces = iter(strings)
    try:
        return tomllib.loads(re.sub(_STRING, lambda _: next(pieces), text))
    except (ValueError, RecursionError) as error:
        raise StbcError(_explain(str(error), original)) from None


def _basic_string(match: re.Match[str]) -> str:
    r"""Backslashes stay as typed, as in C:\new\table.tex or $\beta$, but for \\, \" and \u1234."""
    body = next(
        group for name in ("long", "basic", "curly", "single") if (group := match[name]) is not None
    )
    escapes = r'\\(?:[\\"]|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})|(\\)'
    body = re.sub(escapes, lambda found: found[0] * (2 if found[1] else 1), body)
    quote = '"' if match["long"] is None else '"""'
    return quote + body + quote


def _without_title(text: str) -> str:
    """A first line of prose is a heading, unless it may be a setting that lost its = sign."""
    first = re.match(rf"\s*([^\W\d][\w-]*)([^=\n{_STRING}]*)\n", text)
    if not first:
        return text
    looks_set = len(first[2].split()) < 2 or first[2].startswith(":")
    if looks_set and get_close_matches(first[1].lower(), KEYS, cutoff=0.75):
        return text
    return "\n" * first[0].count("\n") + text[first.end() :]


def _mend_value(match: re.Match[str]) -> str:
    head, key, value = match.groups()
    if _RANGE.fullmatch(bare := value.strip("[] \t")):
        return f'{head}"{bare}"'
    is_list = value.startswith("[")
    if is_list and ";" in value:
        return head + re.sub(r"(?<=\d),(?=\d)", ".", value).replace(";", ",")
    mixed = not is_list or re.search(r",[ \t]+[-\d]", value)
    if mixed and not value.startswith("{") and (comma := re.search(r"\d+,\d+", value)):
        if key.lower().endswith(_FRACTIONS) and not re.search(
            r"\d,\d+[,.]\d|\.\d+,\d|[1-9],\d{3}\b", value
        ):
            return head + re.sub(r"(?<=\d),(?=\d)", ".", value)
        line = match.string.count("\n", 0, match.start()) + 1
        raise StbcError(
            f"line {line}: {key}: {comma[0]} is ambiguous: one number or two? Write a decimal "
            "with a point, as 2.5, and a list with brackets and spaces, as [2, 5]."
        )
    return match[0]


def _explain(message: str, text: str) -> str:
    reason, _, place = message.partition(" (at ")
    number = re.match(r"line (\d+)", place)
    lines = text.split("\n")
    if not number or int(number[1]) > len(lines):
        return f"this is not TOML: {reason[:100]}. Is a bracket or a quote left open?"
    mend = 'Write key = value, with text in quotes and lists in brackets: code = ["dr:8", "la:8"].'
    if "twice" in reason or "overwrite" in reason:
        mend = "Give each key and table once, and write each curve as [[curve]]."
    return f"line {number[1]}: {excerpt(lines[int(number[1]) - 1].strip())}: {reason[:100]}. {mend}"
