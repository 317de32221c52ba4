"""A chart as SVG or PNG. Dashes and markers tell series apart, so that colour is never needed."""

import io
import threading
import warnings
from typing import Any, TypedDict

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from tgalife.curve import ZERO_CELSIUS_K, Floats
from tgalife.reports.layout import Chart, Numbers, Series
from tgalife.text import printable

SIZE_IN = (7.0, 2.95)
_COLOURS = ("#000000", "#0060a0", "#c04a00", "#007a5a", "#9a4a80", "#666666")
_DASHES = ("-", (0, (5, 2)), (0, (1, 1.3)), (0, (6, 1.5, 1, 1.5)), (0, (2.5, 2.5)))
_MARKERS = "os^DvPX<>*h"
_LEGEND_ROWS, _LEGEND_PT, _TEXT_PT = 13, 7.5, 8.5
_STYLE: Any = {
    **{key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"},
    "font.size": _TEXT_PT,
    "text.parse_math": False,  # a name with dollar signs is no formula
    "svg.fonttype": "none",
    "svg.hashsalt": "tgalife",
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#dddddd",
    "grid.linewidth": 0.5,
}
_LOCK = threading.Lock()  # matplotlib's settings and font cache are the whole process's


class _Look(TypedDict, total=False):
    color: str
    linestyle: object
    linewidth: float
    marker: str
    markersize: float
    markerfacecolor: str
    zorder: int


def draw(chart: Chart, form: str, simulated: bool) -> bytes:
    with _LOCK, mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(SIZE_IN)
        # Fixed margins draw twice as fast as fitted ones; labels are cut to suit.
        axes = figure.add_axes((0.12, 0.155, 0.62, 0.745))
        _set_scales(axes, chart)
        _legend(axes, _plot(axes, chart))
        if chart.reciprocal:
            _label_celsius(axes)
        axes.set(xlabel=printable(chart.x_label), ylabel=_short(chart.y_label, _TEXT_PT, 170))
        figure.text(0.12, 0.94, chart.title, weight="bold", size=9.5)
        if simulated:
            figure.text(0.995, 0.02, "SIMULATED", weight="bold", ha="right")
        figure.savefig(file := io.BytesIO(), format=form, dpi=220, metadata={"Date": None})
    return file.getvalue()


def _placed(chart: Chart, x: Numbers) -> Floats:
    values = np.asarray(x, dtype=float)
    return -1 / (values + ZERO_CELSIUS_K) if chart.reciprocal else values


def _set_scales(axes: Axes, chart: Chart) -> None:
    axes.set(xscale="log" if chart.log_x else "linear", yscale="log" if chart.log_y else "linear")
    for axis, is_log, values in (
        (axes.xaxis, chart.log_x, [series.x for series in chart.series]),
        (axes.yaxis, chart.log_y, [series.y for series in chart.series]),
    ):
        if is_log:
            every = np.concatenate(values)
            every = every[every > 0]
            narrow = every.size and every.max() / 60 < every.min()
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if narrow else (1,), numticks=9))
            axis.set_major_formatter(FuncFormatter(_power))
            axis.set_minor_locator(NullLocator())
    if chart.y_range:
        axes.set_ylim(chart.y_range)


def _power(value: float, _: object) -> str:
    if 1e-3 <= value < 1e6:
        return f"{value:,g}"
    mantissa, exponent = f"{value:.0e}".split("e")
    raised = str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"{mantissa}×10{raised}".removeprefix("1×")


def _label_celsius(axes: Axes) -> None:
    left, right = axes.get_xlim()
    ends_c = -1 / np.array([left, min(right, -1e-4)]) - ZERO_CELSIUS_K
    places, labels = [-np.inf], []
    for tick_c in MaxNLocator(9, steps=[1, 2, 2.5, 5, 10]).tick_values(*ends_c):
        if ends_c[0] <= tick_c <= ends_c[1]:
            place = -1 / (tick_c + ZERO_CELSIUS_K)
            if place - places[-1] > 0.07 * (right - left):  # they crowd at the hot end
                places.append(place)
                labels.append(f"{tick_c:g}")
    axes.set_xticks(places[1:], labels)


def _plot(axes: Axes, chart: Chart) -> dict[str, Artist]:
    """Returns the legend's entries."""
    handles: dict[str, Artist] = {}
    if chart.measured:
        start, end = _placed(chart, chart.measured)
        handles["measured range"] = axes.axvspan(start, end, color="#e2e2e2", zorder=0)
    labels = list(dict.fromkeys(s.label for s in chart.series if s.style in ("line", "points")))
    for series in chart.series:
        look = _look(series, labels.index(series.label) if series.label in labels else 0)
        x = _placed(chart, series.x)
        handles.setdefault(series.label, axes.plot(x, series.y, **look)[0])
        if series.limits:
            floor, ceiling = chart.y_range or (np.nan, np.nan)
            low, high = np.array(series.limits, dtype=float).T
            low, high = np.nan_to_num(low, nan=floor), np.nan_to_num(high, nan=ceiling)
            axes.vlines(x, low, high, color=look["color"], linewidth=0.8, alpha=0.5)
    return handles


def _look(series: Series, index: int) -> _Look:
    colour = _COLOURS[index % len(_COLOURS)]
    if series.style == "line":
        return {"color": colour, "linestyle": _DASHES[index % len(_DASHES)], "linewidth": 1.2}
    if series.style == "points":
        return _Look(
            color=colour,
            linestyle="",
            marker=_MARKERS[index % len(_MARKERS)],
            markersize=4.5 if len(series.x) < 60 else 2.2,
            markerfacecolor=colour if index % 2 else "white",
            zorder=3,
        )
    return {"color": "black", "linestyle": series.style, "linewidth": 1.0 if series.label else 0.6}


def _legend(axes: Axes, handles: dict[str, Artist]) -> None:
    labels = [label for label in handles if label]
    shown = labels[:_LEGEND_ROWS]
    axes.legend(
        [handles[label] for label in shown],
        [_short(label, _LEGEND_PT, 92) for label in shown],
        title=f"{len(shown)} of {len(labels)}" if shown != labels else None,
        loc="upper left",
        bbox_to_anchor=(1.0, 1.02),
        frameon=False,
        fontsize=_LEGEND_PT,
        handlelength=2.8,
    )


def _short(text: str, size_pt: float, room_pt: float) -> str:
    """Cut in the middle, since names of runs differ at either end."""
    shown = text = printable(text)
    font, keep = FontProperties(size=size_pt), min(len(text) // 2, 30)
    while keep and text_to_path.get_text_width_height_descent(shown, font, False)[0] > room_pt:
        shown, keep = f"{text[: keep - 1]}…{text[-keep:]}", keep - 1
    return shown
