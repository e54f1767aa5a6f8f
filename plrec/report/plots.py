"""ROC, reliability and precision plots. matplotlib is an optional extra."""

import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import cycle
from math import ceil
from typing import TYPE_CHECKING, Any

from plrec.errors import InputError, missing_extra, printable
from plrec.report.cells import Grouping, places
from plrec.report.metrics import calibrate, measure_set
from plrec.report.online import PERCENTS, measure_online
from plrec.report.series import Series

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".svg", ".pdf")

# Okabe and Ito's colours, which colour-blind readers can tell apart, and then some.
_COLOURS = ["#0072b2", "#009e73", "#d55e00", "#e69f00", "#cc79a7", "#56b4e9", "#882255", "#999933"]
_MARKERS = "os^DvPX<>ph"
_PANEL_INCHES = 2.9
_STYLE: Any = {
    "font.size": 9,
    "text.parse_math": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "plrec",
}


def roc_plot(all_series: Sequence[Series], domains: Sequence[str], file_format: str) -> bytes:
    """A panel for each domain, a colour for each method and threshold, a marker for each share."""
    points = [
        (series, place, measure_set(rows, "filtered" if series.is_the_filter else "recognized"))
        for series in all_series
        for place, rows in places(series, Grouping.OBSERVABILITY).items()
    ]
    looks = _looks(all_series)
    points = [point for point in points if point[1].domain in domains]
    shares = sorted({place.observability for _, place, _ in points}, key=lambda share: share or 0)
    markers = dict(zip(shares, cycle(_MARKERS), strict=False))
    across = min(len(domains), 3 if len(domains) <= 9 else 5)
    down = ceil(len(domains) / across)
    with _figure(across * _PANEL_INCHES + 2, down * (_PANEL_INCHES + 0.2)) as figure:
        panels = {name: figure.add_subplot(down, across, n) for n, name in enumerate(domains, 1)}
        for name, axes in panels.items():
            _frame(axes, 100, "False positive rate (%)", "True positive rate (%)")
            axes.set_title(printable(name))
        for series, place, measures in points:
            if measures.fpr is not None and measures.accuracy is not None:
                _, look = looks[series.label, place.threshold]
                marker = markers[place.observability]
                panels[place.domain or ""].plot(measures.fpr, measures.accuracy, marker, **look)
        used = {(series.label, place.threshold) for series, place, _ in points}
        entries = [
            (text, {"marker": "o", **look}) for key, (text, look) in looks.items() if key in used
        ]
        entries += [
            (f"{share}% observed", {"marker": marker, "color": "#777777", "linestyle": ""})
            for share, marker in markers.items()
            if share is not None
        ]
        _legend(figure, [*entries, ("random guess", {"color": "#999999", "linestyle": "--"})])
        return _saved(figure, file_format)


def reliability_plot(all_series: Sequence[Series], file_format: str) -> bytes:
    curves = []
    for series in all_series:
        # Only a filter makes the posterior depend on the threshold.
        totals = list(places(series, Grouping.TOTAL).items())
        for place, rows in totals if series.prefilter else totals[:1]:
            if calibration := calibrate(rows):
                name = series.label + f", θ = {100 * place.threshold:g}%" * series.prefilter
                curves.append((name, calibration))
    if not curves:
        raise InputError("a reliability plot needs results of bayes or rg10 with true goals")
    with _figure(6.4, 4.6) as figure:
        axes, counts = figure.subplots(2, 1, height_ratios=[3.5, 1], sharex=True)
        _frame(axes, 1, "", "Share in which it is the true goal")
        axes.set_aspect("auto")
        counts.set(xlabel="Posterior of the leading goal", ylabel="Problems", yscale="log")
        counts.yaxis.set_major_formatter("{x:g}")
        counts.minorticks_off()
        entries = []
        for (name, calibration), colour in zip(curves, cycle(_COLOURS), strict=False):
            problems, confidence, correct = zip(*calibration.bins, strict=True)
            look: dict[str, Any] = {"marker": "o", "markersize": 4, "color": colour}
            axes.plot(confidence, correct, **look)
            counts.plot(confidence, problems, **look)
            figures = f"Brier {calibration.brier:.3f}, error {calibration.error:.3f}"
            entries.append((f"{name}\n{figures}", look))
        _legend(
            figure, [*entries, ("perfect calibration", {"color": "#999999", "linestyle": "--"})]
        )
        return _saved(figure, file_format)


def precision_plot(
    all_series: Sequence[Series], published: Mapping[str, Sequence[float]], file_format: str
) -> bytes:
    curves: list[tuple[str, Sequence[float], dict[str, Any]]] = []
    for series, colour, marker in zip(all_series, cycle(_COLOURS), cycle(_MARKERS), strict=False):
        rows = next(iter(places(series, Grouping.TOTAL).values()))  # at the lowest threshold
        if online := measure_online(rows):
            curves.append((series.label, online.precision, {"color": colour, "marker": marker}))
    if not curves:
        raise InputError("a plot of precision needs results of bench --online with true goals")
    for (name, values), marker in zip(published.items(), cycle(_MARKERS), strict=False):
        grey = {"color": "#777777", "marker": marker, "linestyle": ":", "fillstyle": "none"}
        curves.append((f"published {name}", values, grey))
    with _figure(7, 4) as figure:
        axes = figure.subplots()
        axes.set(xlim=(0, 104), ylim=(0, 104), xlabel="Share of the plan seen (%)")
        axes.set_ylabel("Precision (%)")
        axes.grid(color="#eeeeee")
        for _, values, look in curves:
            axes.plot(PERCENTS, values, **look)
        _legend(figure, [(name, look) for name, _, look in curves])
        return _saved(figure, file_format)


def _looks(all_series: Sequence[Series]) -> dict[tuple[str, float], tuple[str, dict[str, Any]]]:
    """The legend's text and the style for each series and threshold.

    As in the paper, the first method with no filter is black. A method behind the filter is
    hollow, and the first such has the colours that the filter has at the same thresholds.
    """
    looks = {}
    colours, black = cycle(_COLOURS), ["black"]
    of_filter: dict[float, str] = {}
    for series in sorted(all_series, key=lambda series: not series.is_the_filter):
        thresholds = sorted({row["threshold"] for row in series.rows})
        for step, threshold in enumerate(thresholds):
            if series.prefilter and threshold in of_filter:
                colour = of_filter.pop(threshold)
            else:
                colour = black.pop() if black and len(series.sets) == 1 else next(colours)
            if series.is_the_filter:
                of_filter.setdefault(threshold, colour)
            text = series.label + " filter" * series.is_the_filter
            if thresholds != [0] or len(series.sets) > 1:
                text += f", θ = {100 * threshold:g}%"
            # Each threshold is smaller than the last, so that points which coincide all show.
            size = 4.5 if len(thresholds) == 1 else max(8 - 1.3 * step, 3)
            look = {"color": colour, "linestyle": "", "markersize": size, "markeredgewidth": 0}
            hollow = {"markerfacecolor": "none", "markersize": size + 3, "markeredgewidth": 0.6}
            looks[series.label, threshold] = (text, look | (hollow if series.prefilter else {}))
    return looks


@contextmanager
def _figure(width: float, height: float) -> Iterator["Figure"]:
    try:
        import matplotlib
        from matplotlib.figure import Figure
    except ImportError:
        raise missing_extra("plotting", "plots") from None
    with matplotlib.rc_context(_STYLE):
        yield Figure((width, height), layout="constrained")


def _frame(axes: "Axes", top: float, x_label: str, y_label: str) -> None:
    limits = (-0.04 * top, 1.04 * top)
    axes.plot([0, top], [0, top], "--", color="#999999", linewidth=0.8)
    axes.set(xlim=limits, ylim=limits, xlabel=x_label, ylabel=y_label, aspect="equal")
    axes.grid(color="#eeeeee")


def _legend(figure: "Figure", entries: Sequence[tuple[str, dict[str, Any]]]) -> None:
    from matplotlib.lines import Line2D

    handles = [Line2D([], [], **look) for _, look in entries]
    figure.legend(handles, [text for text, _ in entries], loc="outside right center", frameon=False)


def _saved(figure: "Figure", file_format: str) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=file_format, dpi=200, bbox_inches="tight")
    return content.getvalue()
