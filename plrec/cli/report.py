import json
import re
from collections.abc import Callable, Mapping, Sequence
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from plrec.cli.display import tell, warn
from plrec.cli.options import Json
from plrec.errors import InputError, unknown
from plrec.files import check_target, write_file
from plrec.report import formats, plots
from plrec.report.cells import Grouping, Record, records
from plrec.report.comparison import comparisons, with_comparisons
from plrec.report.online import read_published
from plrec.report.page import as_page
from plrec.report.series import Series, read_series
from plrec.report.summary import (
    USUAL,
    change_tables,
    comparison_tables,
    method_tables,
    online_tables,
    unlisted_tables,
)
from plrec.report.table import MEASURES, Column, columns


class Format(StrEnum):
    TERMINAL = "terminal"
    MARKDOWN = "markdown"
    CSV = "csv"
    LATEX = "latex"
    HTML = "html"


class Layout(StrEnum):
    ROWS = "rows"
    PAPER = "paper"


_WIDTH = 100
_BY_SUFFIX = {
    ".md": Format.MARKDOWN,
    ".csv": Format.CSV,
    ".tex": Format.LATEX,
    ".html": Format.HTML,
}
_WRITERS: dict[Format, Callable[[Sequence[Column]], str]] = {
    Format.TERMINAL: formats.as_terminal,
    Format.MARKDOWN: formats.as_markdown,
    Format.LATEX: formats.as_latex,
}


def command(
    files: Annotated[list[Path], Argument(metavar="FILE.jsonl...", help="Result files.")],
    table_format: Annotated[
        Format | None, Option("--format", help="Default: by the name of --out, else terminal.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the tables here; .html has the plots too.")
    ] = None,
    layout: Annotated[
        Layout | None,
        Option(
            help="A row for each method, or side by side as in the paper's Table 1. "
            "Default: paper for Markdown and LaTeX."
        ),
    ] = None,
    by: Annotated[
        Grouping | None,
        Option(help="What a line stands for. Default: total for rows, else observability."),
    ] = None,
    measures: Annotated[
        str | None,
        Option(
            "--columns",
            metavar="A,B",
            help=f"Some of: {', '.join(MEASURES)}. CSV and JSON always have all.",
        ),
    ] = None,
    baseline: Annotated[
        str | None,
        Option(metavar="METHOD", help="Compare top-1 with this row. Default: the first."),
    ] = None,
    domain: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only this domain; repeatable.")
    ] = None,
    roc: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Draw ROC plots: .png, .svg or .pdf. With {domain} in the name, a file for each.",
        ),
    ] = None,
    reliability: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the reliability of the posteriors.")
    ] = None,
    precision: Annotated[
        Path | None, Option(metavar="FILE", help="Draw online precision against the share seen.")
    ] = None,
    published: Annotated[
        Path | None,
        Option(metavar="FILE.csv", help="Others' online precision, to stand beside the results."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Make tables and plots from bench results."""
    chosen = [name.strip() for name in measures.split(",")] if measures else None
    for name in chosen or ():
        if name not in MEASURES:
            raise InputError(unknown("column", name, MEASURES))
    for picture in filter(None, (roc, reliability, precision)):
        check_target(picture, plots.SUFFIXES, files)
    if out:
        check_target(out, (), [*files, published])
    if out and out.suffix.lower() in (".jsonl", *plots.SUFFIXES):
        raise InputError(
            "--out is for the table; plots come from --roc, --reliability and --precision", str(out)
        )
    series = read_series(files, domain or (), lambda warning: warn([warning]))
    if baseline and baseline not in (labels := [one.label for one in series]):
        raise InputError(
            f"{unknown('baseline', baseline, labels)} (there are: {', '.join(labels)})"
        )
    others = read_published(published) if published else {}
    table_format = table_format or _BY_SUFFIX.get(
        out.suffix.lower() if out else "", Format.TERMINAL
    )
    if as_json or table_format == Format.CSV:
        found = records(series, by or Grouping.OBSERVABILITY)
        if baseline:
            found = with_comparisons(found, series, baseline)
        text = json.dumps(found) + "\n" if as_json else formats.as_csv(found)
    else:
        in_rows = (
            layout == Layout.ROWS if layout else table_format in (Format.TERMINAL, Format.HTML)
        )
        text = _tables(series, table_format, in_rows, by, chosen, baseline, others)
    if precision:
        _draw(precision, plots.precision_plot(series, others))
    if roc:
        _draw_roc(series, roc)
    if reliability:
        _draw(reliability, plots.reliability_plot(series))
    if out:
        _write(out, text.encode("utf-8", "backslashreplace"))
    else:
        print(text, end="")


def _tables(
    series: list[Series],
    table_format: Format,
    in_rows: bool,
    by: Grouping | None,
    measures: Sequence[str] | None,
    baseline: str | None,
    published: Mapping[str, Sequence[float]],
) -> str:
    repeated = {
        (one.label, theta) for one in series for theta in one.repeated_thresholds if in_rows
    }

    def lines(grouping: Grouping) -> list[Record]:
        return [
            r for r in records(series, grouping) if (r["series"], r["threshold"]) not in repeated
        ]

    found = lines(by or (Grouping.TOTAL if in_rows else Grouping.OBSERVABILITY))
    compared = comparisons(series, baseline) if in_rows or baseline else []
    is_page = table_format == Format.HTML
    measures = measures or (USUAL if in_rows and not is_page else MEASURES)
    sections = {
        "Methods": method_tables(series, found, measures)
        if in_rows
        else [columns(series, found, measures)],
        "Comparison": comparison_tables(
            [one for one in compared if (one.series, one.threshold) not in repeated]
        ),
        "Online": online_tables(found, published),
        "Changing goals": change_tables(found),
        "Unlisted goals": unlisted_tables(series),
    }
    if is_page:
        if in_rows and not by:
            sections["By domain"] = method_tables(series, lines(Grouping.DOMAIN), measures)
        return as_page(sections, series, published, lambda warning: warn([warning]))
    write = _WRITERS[table_format]
    if table_format == Format.TERMINAL and in_rows:
        write = partial(formats.as_terminal, most=_WIDTH)
    return "\n".join(write(table) for tables in sections.values() for table in tables)


def _draw_roc(series: list[Series], target: Path) -> None:
    domains = sorted({row["domain"] for one in series for row in one.rows})
    files: dict[Path, list[str]] = {}
    for domain in domains:
        name = target.name.replace("{domain}", re.sub(r"[^\w-]", "_", domain))
        files.setdefault(target.with_name(name), []).append(domain)
    for file, its_domains in files.items():
        _draw(file, plots.roc_plot(series, its_domains))


def _draw(target: Path, figure: Any) -> None:
    _write(target, plots.saved(figure, target.name.rpartition(".")[2].lower()))


def _write(target: Path, content: bytes) -> None:
    write_file(target, content)
    tell(f"Wrote {target}")
