"""One spelling for the signs that PDFs, LaTeX and programs write in many."""

import re
import unicodedata

_SIGNS = str.maketrans(
    dict.fromkeys("−–—‐‑‒﹣－", "-")
    | dict.fromkeys("∗⋆★✱⁎＊﹡", "*")
    | dict.fromkeys("×⋅∙•", "·")
    | dict.fromkeys("’′‘´`", "'")
    | dict.fromkeys("“”„", '"')
    | dict.fromkeys("⁄∕÷", "/")
    | dict.fromkeys("⎡⎢⎣⎤⎥⎦⎛⎜⎝⎞⎟⎠┌┐└┘│", " ")
    | {"ℜ": " Re", "ℑ": " Im", "ᵀ": "^T", "⊤": "T", "ᴴ": "^H", "†": "^H", "°": "(π/180)"}
    | {"ȷ": "j", "ı": "i", "ˆ": "^"}
    | {sign: f"({unicodedata.normalize('NFKC', sign).replace('⁄', '/')})" for sign in "½⅓⅔¼¾⅛"}
)

_INDEX = r"(?:\s*_\s*(?:\d+|\{[^{}]{1,12}\})|\d+)"
_STAR = r"(?:\^\s*\*|\^\s*\{\s*\*\s*\})"
_FONT = r"math(?:rm|bf|it|sf|cal|frak|bb|op)|text(?:rm|bf|it)?|operatorname|boldsymbol|bm|mbox"
_RULES = [
    (r"\\(?:[hv]?phantom|hspace|label|tag|color)\*?\s*\{[^{}]*\}", " "),
    (r"\\(?:left|right)\s*\.", " "),
    (r"\\(?:left|right|[bB]igg?[lr]?|(?:display|text|script)style|q?quad|rm|bf)(?![a-zA-Z])", " "),
    (r"\\(?:nonumber|notag)(?![a-zA-Z])|\\[,;:! ]|~", " "),
    (r"\\(?:ast|star)(?![a-zA-Z])\s*", "*"),
    (r"\\(?:cdot|times)(?![a-zA-Z])|\.\*", "·"),
    (r"\\(?:top|intercal)(?![a-zA-Z])", "T"),
    (r"\\dag(?:ger)?(?![a-zA-Z])", "H"),
    (r"\^\s*(?:\\circ|\{\s*\\circ\s*\})", "(π/180)"),
    (r"\^\s*(?:\\prime|\{\s*\\prime\s*\})", "'"),
    (r"\\([ij])math(?![a-zA-Z])", r" \1 "),
    (r"\\mathfrak\s*\{?R\}?(?!e)", " Re "),
    (r"\\mathfrak\s*\{?I\}?(?!m)", " Im "),
    (rf"\\(?:{_FONT})\s*\{{\s*([a-zA-Z]+)\s*\}}", r" \1"),
    (rf"\\(?:{_FONT})(?![a-zA-Z])", " "),
    (r"\\\{|\\lbrace|\\lbrack", "("),
    (r"\\\}|\\rbrace|\\rbrack", ")"),
    (r"\{,\}", "."),
    (r"\{\}", ""),
    (r"\\[dtc]frac", r"\\frac"),
    (r"\\frac\s*(\d)\s*(\d)", r"\\frac{\1}{\2}"),
    (r"\b(?:np|numpy|math|cmath|sp|sympy)\.(?=[a-zA-Z])", ""),
    (r"\./", "/"),
    # A bar or a star may stand between a letter and its index.
    (rf"\\(?:bar|overline|widebar)\s*\{{\s*(\\?[^\W\d_]+)\s*\}}({_INDEX})", r"\\bar{\1\2}"),
    (rf"([^\W\d_]){_STAR}\s*({_INDEX})", r"\1\2^*"),
    (rf"\{{\s*([^\W\d_])\s*\}}(?={_INDEX})(?=\s*_)", r" \1"),
]
_COMPILED = [(re.compile(pattern), replacement) for pattern, replacement in _RULES]
_PLAIN = re.compile(r"[-+\w*()']*", re.ASCII)


def plain_signs(text: str) -> str:
    """Minus signs, stars, bars, subscripts and mathematical alphabets as a keyboard has them."""
    if text.isascii():
        return text
    text = re.sub("[₀-₉]+", lambda m: "_" + m[0], text.replace("^†", "†"))
    text = re.sub("[⁰¹²³⁴-⁹⁻]+", lambda m: f"^({m[0]})", text).translate(_SIGNS)
    text = re.sub(r"¯([^\W\d_])|([^\W\d_])¯", lambda m: (m[1] or m[2]) + "\u0304", text)
    text = unicodedata.normalize("NFKD", text).translate(_SIGNS)
    text = re.sub(r"([^\W\d_])[\u0304\u0305](_?\d+)?[\u0304\u0305]?", r"conj(\1\2)", text)
    return unicodedata.normalize("NFC", text)


def plain_markup(text: str) -> str:
    """An expression without the LaTeX and library prefixes that only change its looks."""
    if _PLAIN.fullmatch(text):
        return text
    for pattern, replacement in _COMPILED:
        text = pattern.sub(replacement, text)
    return text
