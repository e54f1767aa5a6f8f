"""Records in the layout of the paper's Table 1: a group of columns for each series."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

from plrec.errors import printable
from plrec.report.cells import PRECISIONS, Place, Record
from plrec.report.metrics import mean
from plrec.report.online import PERCENTS
from plrec.report.series import Series

# Name for --columns: heading, field and format.
_TIMES = {"time": ("time s", "seconds", ".3f"), "online": ("online s", "online_seconds", ".4f")}
_OF_SETS = {
    "accuracy": ("acc %", "accuracy", ".1f"),
    "spread": ("spread", "spread", ".2f"),
    "top1": ("top-1 %", "top1", ".1f"),
    "fpr": ("FPR %", "fpr", ".1f"),
}
_OF_POSTERIORS = {
    "brier": ("Brier", "brier", ".3f"),
    "calibration": ("calibration error", "calibration_error", ".3f"),
}
_Spec = tuple[str, str, str]
_ONLINE = [
    ("ranked first %", "ranked_first", ".1f"),
    ("convergence %", "convergence", ".1f"),
    ("precision %", "mean_precision", ".1f"),
    ("spread", "online_spread", ".2f"),
    ("calibration error", "online_calibration_error", ".3f"),
]
MEASURES = (*_TIMES, *_OF_SETS, *_OF_POSTERIORS)


class Column(NamedTuple):
    series: str
    subset: str  # filtered, recognized, or neither
    heading: str
    cells: list[str]


def columns(
    all_series: Sequence[Series], records: Sequence[Record], measures: Collection[str]
) -> list[Column]:
    found = {
        (r["series"], Place(r["domain"], r["observability"], r["threshold"])): r for r in records
    }
    lines = sorted({place for _, place in found}, key=Place.order)

    def common(heading: str, field: str, form: str) -> Column:
        """From the first series that has a value."""
        values = ([found.get((s.label, at), {}).get(field) for s in all_series] for at in lines)
        firsts = (next((v for v in options if v is not None), None) for options in values)
        return Column("", "", heading, [_shown(value, form) for value in firsts])

    def own(series: Series, subset: str, heading: str, field: str, form: str) -> Column:
        field = f"{subset}_{field}" if subset else field
        cells = [_shown(found.get((series.label, at), {}).get(field), form) for at in lines]
        return Column(series.label, subset, heading, cells)

    table = [
        Column("", "", "domain", [printable(at.domain or "all") for at in lines]),
        Column("", "", "observed %", [_shown(at.observability, "d") for at in lines]),
        Column("", "", "threshold %", [f"{100 * at.threshold:g}" for at in lines]),
        common("problems", "problems", "d"),
        common("goals", "goals", ".1f"),
        common("landmarks", "landmarks", ".1f"),
        common("observations", "observations", ".1f"),
    ]
    for series in all_series:
        mine = [own(series, "", *_TIMES[name]) for name in _TIMES if name in measures]
        mine += [own(series, "", *spec) for n, spec in _OF_POSTERIORS.items() if n in measures]
        # These stand whenever they are needed to read the rest right.
        problems = own(series, "", "problems", "problems", "d")
        if any(
            cell not in ("", same)
            for cell, same in zip(problems.cells, table[3].cells, strict=True)
        ):
            mine.append(problems)
        for field in ("errors", "undecided"):
            if any(record[field] for record in records if record["series"] == series.label):
                mine.append(own(series, "", field, field, "d"))
        for subset in series.sets:
            mine += [own(series, subset, *_OF_SETS[name]) for name in _OF_SETS if name in measures]
        table += mine
    return [column for column in table if any(column.cells)]


def _shown(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)


def online_tables(
    records: Sequence[Record], published: Mapping[str, Sequence[float]]
) -> list[list[Column]]:
    """The online measures, and the precision by tenths, with a line for each record."""
    measured = [record for record in records if record.get("ranked_first") is not None]
    others: list[Record] = [
        {"series": f"published {name}", "mean_precision": mean(values)}
        | dict(zip(PRECISIONS, values, strict=True))
        for name, values in published.items()
    ]

    def table(lines: Sequence[Record], title: str, specs: Sequence[_Spec]) -> list[Column]:
        return _labels(lines) + [
            Column(title, "", heading, [_shown(line.get(field), form) for line in lines])
            for heading, field, form in specs
            if any(line.get(field) is not None for line in lines)
        ]

    tenths = [(f"{p}%", field, ".1f") for p, field in zip(PERCENTS, PRECISIONS, strict=True)]
    tenths.append(("mean", "mean_precision", ".1f"))
    if not measured:
        return []
    return [
        table(measured, "online", _ONLINE),
        table([*measured, *others], "precision, by the share of the plan seen", tenths),
    ]


def _labels(records: Sequence[Record]) -> list[Column]:
    """The method, and as much of the place as tells the lines apart."""
    labels = [Column("", "", "method", [record["series"] for record in records])]
    own = [record for record in records if "threshold" in record]
    cells: dict[tuple[str, str], Callable[[Any], str]] = {
        ("domain", "domain"): lambda domain: printable(domain or "all"),
        ("observability", "observed %"): lambda share: _shown(share, "d"),
        ("threshold", "threshold %"): lambda threshold: f"{100 * threshold:g}",
    }
    for (field, heading), shown in cells.items():
        if len({record[field] for record in own}) > 1:
            column = [shown(record[field]) if field in record else "" for record in records]
            labels.append(Column("", "", heading, column))
    return labels
