"""A chart as pgfplots source, to be set in the fonts of the paper."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stbc.arrays import Array
from stbc.results.figures.chart import (
    BOUND_LABEL,
    COLUMN_INCHES,
    PAGE_INCHES,
    Chart,
    Panel,
    Series,
    wrap,
)
from stbc.results.markup import for_latex

# Matplotlib's markers as a pgfplots mark and a turn in degrees.
_MARKS = {
    "o": ("*", 0),
    "s": ("square*", 0),
    "D": ("square*", 45),
    "d": ("diamond*", 0),
    "^": ("triangle*", 0),
    "<": ("triangle*", 90),
    "v": ("triangle*", 180),
    ">": ("triangle*", 270),
    "p": ("pentagon*", 0),
    "h": ("pentagon*", 180),
    "H": ("pentagon*", 90),
    "P": ("oplus*", 0),
    "X": ("otimes*", 0),
    "*": ("star", 0),
    "x": ("x", 0),
    "+": ("+", 0),
    "1": ("Mercedes star flipped", 0),
    "2": ("Mercedes star", 0),
}
_SHADES = {"none": 0, "full": 100, "left": 50, "bottom": 25, "right": 75, "top": 12}


def source(chart: Chart, wide: bool) -> str:
    width, (rows, columns) = PAGE_INCHES if wide else COLUMN_INCHES, chart.grid(wide)
    inner, height = (width - 0.75) / columns - 0.15 * (columns > 1), 2.0 if rows == 1 else 1.5
    colours = sorted(set(map(_colour, chart)))
    lines = [
        r"% Put \usepackage{pgfplots} in the preamble, and \input this file.",
        r"\begin{tikzpicture}[font=\footnotesize]",
        r"\pgfplotsset{compat=1.16}",
        *(rf"\definecolor{{{name}}}{{HTML}}{{{name[-6:].upper()}}}" for name in colours),
    ]
    for i, panel in enumerate(chart.panels):
        row, column = divmod(i, columns)
        options = [
            f"at={{({column * (inner + 0.15):.2f}in,{-row * (height + 0.5):.2f}in)}}",
            f"scale only axis, width={inner:.2f}in, height={height}in",
            "grid=major, grid style=black!12, clip mode=individual",
            f"ymode=log, ymin={chart.y_range[0]:g}, ymax={chart.y_range[1]:g}, yminorticks=false",
            f"title={{{for_latex(panel.title)}}}, title style={{yshift=-1ex, text depth=0pt}}",
            f"ylabel={{{for_latex(chart.y_label)}}}" if not column else "yticklabels={}",
            *[f"xlabel={{{for_latex(chart.x_label)}}}"] * (i + columns >= len(chart.panels)),
            *_x_axis(chart, panel),
        ]
        if i == len(chart.panels) - 1:
            middle = (columns * (inner + 0.15) / 2 - 0.3 - column * (inner + 0.15)) / inner
            options.append(
                f"legend columns={chart.legend_columns(width * 0.85)}, legend cell align=left, "
                f"legend style={{at={{({middle:.3f},0)}}, yshift=-0.4in, anchor=north, draw=none, "
                r"font=\scriptsize, cells={align=left}, column sep=3pt, "
                "/tikz/every even column/.append style={column sep=8pt}}"
            )
        lines.append("\\begin{axis}[\n  " + ",\n  ".join(options) + "]")
        for series in sorted(panel.series, key=lambda each: -each.style.layer):
            lines += _plots(series, chart)
        if i == len(chart.panels) - 1:
            lines += _legend(chart, width)
        lines.append(r"\end{axis}")
    for text, side, anchor in ((chart.title, "north", "south"), (chart.caption, "south", "north")):
        if text:
            body = r"\\".join(f"{{{for_latex(line)}}}" for line in wrap(text, width * 15))
            place = f"(current bounding box.{side})"
            lines.append(rf"\node[anchor={anchor}, align=center] at {place} {{{body}}};")
    return "\n".join([*lines, r"\end{tikzpicture}%", ""])


def _x_axis(chart: Chart, panel: Panel) -> Iterator[str]:
    series = list(chart) if chart.shared_x else panel.series
    x = np.concatenate([part[0] for each in series for part in (each.points, each.line)])
    if chart.x_decade:
        powers = range(round(math.log10(chart.x_decade)), math.floor(math.log10(x.max())) + 1)
        ticks = {chart.x_decade / 3: "0"} if x.min() == 0 else {}
        ticks |= {10.0**power: f"$10^{{{power}}}$" for power in powers}
        yield f"xmode=log, xtick={{{','.join(f'{t:g}' for t in ticks)}}}"
        yield f"xticklabels={{{','.join(ticks.values())}}}"
    if len(x) and np.ptp(x):
        low, high = _placed(np.array([x.min(), x.max()]), chart)
        yield f"xmin={low:g}, xmax={high:g}, enlarge x limits=0.04, scaled x ticks=false"


def _placed(x: Array, chart: Chart) -> Array:
    """A log axis has no 0, so that goes half a decade before the first."""
    return np.where(x == 0, chart.x_decade / 3, x) if chart.x_decade else x


def _plots(series: Series, chart: Chart) -> Iterator[str]:
    def plot(options: str, x: Array, y: Array, errors: list[str] | None = None) -> Iterator[str]:
        places = zip(_placed(x, chart), y, errors or [""] * len(x), strict=True)
        if body := " ".join(f"({x:.6g},{y:.6g}){error}" for x, y, error in places):
            yield rf"\addplot[forget plot, {options}] coordinates {{{body}}};"

    # TeX's arithmetic overflows on points that lie far outside the axes.
    line = series.line[:, series.line[1] > chart.y_range[0] * 1e-4]
    yield from plot(_line(series), line[0], line[1])
    x, y, low, high = series.measured
    marks = f"only marks, {_colour(series)}, {_mark(series)}"
    bars = ", error bars/.cd, y dir=both, y explicit, error mark=none"
    errors = [
        f" += (0,{up:.4g}) -= (0,{down:.4g})" for up, down in zip(high - y, y - low, strict=True)
    ]
    yield from plot(marks + bars, x, y, errors) if (low < high).any() else plot(marks, x, y)
    x, y = series.bounds
    yield from plot("draw=none", x, y)
    for across, bound in zip(_placed(x, chart), y, strict=True):
        start = f"(axis cs:{across:.6g},{bound:.6g})"
        yield rf"\draw[{_colour(series)}, |->] {start} -- ++(0pt,-7pt);"


def _legend(chart: Chart, width: float) -> Iterator[str]:
    for series in chart.legend:
        flat = replace(series, style=replace(series.style, layer=0))
        label = r"\\".join(f"{{{for_latex(line)}}}" for line in wrap(series.label, width * 14))
        yield rf"\addlegendimage{{{_line(flat)}, {_mark(flat)}}}\addlegendentry{{{label}}}"
    if chart.has_bounds:
        mark = r"only marks, mark=text, text mark={$\downarrow$}"
        yield rf"\addlegendimage{{{mark}}}\addlegendentry{{{for_latex(BOUND_LABEL)}}}"


def _colour(series: Series) -> str:
    return "stbc" + series.style.colour[1:]


def _line(series: Series) -> str:
    steps = [f"{'off' if i % 2 else 'on'} {length}pt" for i, length in enumerate(series.style.dash)]
    dash = f"dash pattern={' '.join(steps)}" if steps else "solid"
    return f"{_colour(series)}, line width={series.line_width:.1f}pt, {dash}"


def _mark(series: Series) -> str:
    style = series.style
    name, turn = _MARKS[style.marker]
    size = style.marker_size * (0.5 if name in ("*", "square*") else 0.6)
    fill = f"{_colour(series)}!{_SHADES[style.fill]}!white"
    options = f"solid, line width=0.6pt, rotate={turn}, fill={fill}"
    return f"mark={name}, mark size={size:.1f}pt, mark options={{{options}}}"
