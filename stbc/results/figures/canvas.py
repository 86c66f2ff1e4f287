"""A chart drawn by Matplotlib."""

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from stbc.results.figures.chart import (
    BOUND_LABEL,
    COLUMN_INCHES,
    PAGE_INCHES,
    Chart,
    Panel,
    Series,
    wrap,
)
from stbc.results.markup import for_matplotlib

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PAPER: dict[Any, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 8,
    "axes.titlesize": 8,
    "figure.titlesize": 8.5,
    "legend.fontsize": 7.5,
    "legend.title_fontsize": 7,
    "axes.linewidth": 0.6,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "figure.dpi": 150,
    # Publishers refuse Matplotlib's default Type 3 fonts.
    "pdf.fonttype": 42,
    "svg.hashsalt": "stbc",
}
_UNDATED = {"png": {"Software": None}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
_CHARACTERS_PER_INCH = 18


def render(chart: Chart, formats: Sequence[str], wide: bool) -> dict[str, bytes]:
    """The files' contents. The user's own Matplotlib settings neither enter nor change."""
    from matplotlib.figure import Figure

    contents = {}
    with _paper_style():
        figure = _compose(chart, wide, Figure)
        for kind in formats:
            buffer = io.BytesIO()
            figure.savefig(buffer, format=kind, dpi=300, metadata=_UNDATED[kind])
            contents[kind] = buffer.getvalue()
            # One layout serves all formats, and takes as long as the drawing.
            figure.set_layout_engine("none")
    return contents


def show(chart: Chart, ax: "Axes | None") -> "Axes":
    """Draw a chart of one panel on the user's axes, or any chart in a new pyplot figure."""
    if ax is None:
        from matplotlib import pyplot

        # This loads the backend. Inside the style, the settings that a notebook's backend makes
        # would be undone with ours, and no later figure would show.
        pyplot.draw_if_interactive()
        with _paper_style():
            return _compose(chart, len(chart.panels) > 1, pyplot.figure).axes[0]
    _draw(ax, chart, chart.panels[0])
    ax.set(xlabel=chart.x_label, ylabel=chart.y_label)
    _legend(ax, chart, 60, fontsize="small", title_fontsize="small")
    return ax


@contextmanager
def _paper_style() -> Iterator[None]:
    from matplotlib import style

    with style.context(["default", _PAPER]), warnings.catch_warnings():
        warnings.filterwarnings("once", "Glyph")
        yield


def _compose(chart: Chart, wide: bool, new: Callable[..., "Figure"]) -> "Figure":
    width, (rows, columns) = PAGE_INCHES if wide else COLUMN_INCHES, chart.grid(wide)
    room = width * _CHARACTERS_PER_INCH
    title, entries = wrap(chart.title, room), chart.legend_columns(width)
    lines = sum(len(wrap(series.label, room - 8)) for series in chart.legend) + chart.has_bounds
    text = len(title) + len(wrap(chart.caption, room * 1.15)) + -(-lines // entries)
    height = rows * (2.3 if rows == 1 else 1.85) + 0.3 + 0.15 * text
    figure = new(figsize=(width, height), layout="constrained")
    grid = figure.subplots(rows, columns, sharex=chart.shared_x, sharey=True, squeeze=False).ravel()
    for i, ax in enumerate(grid):
        if i >= len(chart.panels):
            ax.remove()
            continue
        _draw(ax, chart, chart.panels[i])
        ax.set_title(for_matplotlib(chart.panels[i].title), pad=3, y=1)
        if i + columns >= len(chart.panels):
            ax.set_xlabel(chart.x_label)
            ax.tick_params(labelbottom=True)
        if i % columns == 0:
            ax.set_ylabel(chart.y_label)
    if title:
        figure.suptitle("\n".join(map(for_matplotlib, title)))
    options = {"loc": "outside lower center", "ncols": entries, "frameon": False, "borderpad": 0}
    _legend(figure, chart, room, columnspacing=1.2, labelspacing=0.35, **options)
    return figure


def _draw(ax: "Axes", chart: Chart, panel: Panel) -> None:
    from matplotlib import ticker

    for series in panel.series:
        colour, under = series.style.colour, series.style.layer / 100
        x, y, low, high = series.measured
        ax.plot(*series.line, **_line(series), zorder=2 - under)
        ax.plot(
            x, y, **_marker(series), ls="", zorder=3 - under, label=for_matplotlib(series.label)
        )
        if (low < high).any():
            ax.vlines(x, low, high, colors=colour, lw=0.6, zorder=4)
        if series.bounds.size:
            ax.plot(*series.bounds, **_arrow(colour), zorder=2.5)
    ax.set(yscale="log", ylim=chart.y_range)
    ax.yaxis.set_major_locator(ticker.LogLocator(numticks=12))
    ax.yaxis.set_minor_locator(ticker.NullLocator())
    if chart.x_decade and min(series.points[0].min() for series in chart) > 0:
        ax.set_xscale("log")
    elif chart.x_decade:
        ax.set_xscale("symlog", linthresh=chart.x_decade, linscale=0.5)
        ax.set_xlim(-0.2 * chart.x_decade, 1.3 * max(series.points[0].max() for series in chart))
    else:
        ax.xaxis.set_major_locator(
            ticker.MaxNLocator(9, steps=[1, 2, 5, 10], integer=chart.whole_x)
        )
    ax.grid(color="0.88", lw=0.5)
    ax.set_axisbelow(True)


def _line(series: Series) -> dict[str, Any]:
    dash = tuple(length / series.line_width for length in series.style.dash)
    return {"color": series.style.colour, "lw": series.line_width, "ls": (0, dash) if dash else "-"}


def _marker(series: Series) -> dict[str, Any]:
    style = series.style
    return {
        "marker": style.marker,
        "ms": style.marker_size,
        "mec": style.colour,
        "mew": 0.7,
        "mfc": "white" if style.fill == "none" else style.colour,
        "mfcalt": "white",
        "fillstyle": style.fill.replace("none", "full"),
    }


def _arrow(colour: str, size: float = 15) -> dict[str, Any]:
    """A bar with an arrow down. The curve's own marker would pass a bound off as a measurement."""
    from matplotlib.path import Path

    corners = [(-0.3, 0), (0.3, 0), (0, 0), (0, -1), (-0.2, -0.7), (0, -1), (0.2, -0.7)]
    outline = Path(corners, [1, 2, 1, 2, 1, 2, 2])
    return {"marker": outline, "ms": size, "mec": colour, "mfc": "none", "mew": 0.7, "ls": ""}


def _legend(owner: "Axes | Figure", chart: Chart, room: float, **options: Any) -> None:
    from matplotlib.lines import Line2D

    flat = [replace(each, style=replace(each.style, layer=0)) for each in chart.legend]
    handles = [Line2D([], [], **_line(each), **_marker(each)) for each in flat]
    texts = ["\n".join(map(for_matplotlib, wrap(each.label, room - 8))) for each in flat]
    if chart.has_bounds:
        handles.append(Line2D([], [], **_arrow("0.2", size=11)))
        texts.append(BOUND_LABEL)
    caption = "\n".join(map(for_matplotlib, wrap(chart.caption, room * 1.15)))
    legend = owner.legend(handles, ["x"] * len(texts), title=caption, handlelength=3, **options)
    # Given to legend(), a label that starts with an underscore would be dropped.
    for slot, text in zip(legend.get_texts(), texts, strict=True):
        slot.set_text(text)
