import json
import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from plrec.cli.display import tell, warn
from plrec.cli.options import Json
from plrec.errors import InputError, unknown
from plrec.report import formats, plots
from plrec.report.cells import Grouping, records
from plrec.report.online import read_published
from plrec.report.series import Series, read_series
from plrec.report.table import MEASURES, columns, online_tables
from plrec.writing.files import check_target, write_file


class Format(StrEnum):
    TERMINAL = "terminal"
    MARKDOWN = "markdown"
    CSV = "csv"
    LATEX = "latex"


_BY_SUFFIX = {".md": Format.MARKDOWN, ".csv": Format.CSV, ".tex": Format.LATEX}
_WRITERS = {
    Format.TERMINAL: formats.as_terminal,
    Format.MARKDOWN: formats.as_markdown,
    Format.LATEX: formats.as_latex,
}


def command(
    files: Annotated[
        list[Path], Argument(metavar="FILE.jsonl...", help="Result files, to stand side by side.")
    ],
    table_format: Annotated[
        Format | None, Option("--format", help="Default: by the name of --out, else terminal.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write the table here.")] = None,
    by: Annotated[Grouping, Option(help="What a line stands for.")] = Grouping.OBSERVABILITY,
    measures: Annotated[
        str,
        Option(
            "--columns",
            metavar="A,B",
            show_default=False,
            help=f"Some of: {', '.join(MEASURES)}. CSV and JSON always have all.",
        ),
    ] = ",".join(MEASURES),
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
    chosen = [name.strip() for name in measures.split(",")]
    for name in chosen:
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
    found = records(series, by)
    others = read_published(published) if published else {}

    table_format = table_format or _BY_SUFFIX.get(
        out.suffix.lower() if out else "", Format.TERMINAL
    )
    if as_json:
        text = json.dumps(found) + "\n"
    elif table_format == Format.CSV:
        text = formats.as_csv(found)
    else:
        tables = [columns(series, found, chosen), *online_tables(found, others)]
        text = "\n".join(map(_WRITERS[table_format], tables))
    if precision:
        _write(precision, plots.precision_plot(series, others, _format_of(precision)))
    if roc:
        _draw_roc(series, roc)
    if reliability:
        _write(reliability, plots.reliability_plot(series, _format_of(reliability)))
    if out:
        _write(out, text.encode("utf-8", "backslashreplace"))
    else:
        print(text, end="")


def _draw_roc(series: list[Series], target: Path) -> None:
    domains = sorted({row["domain"] for one in series for row in one.rows})
    files: dict[Path, list[str]] = {}
    for domain in domains:
        name = target.name.replace("{domain}", re.sub(r"[^\w-]", "_", domain))
        files.setdefault(target.with_name(name), []).append(domain)
    for file, its_domains in files.items():
        _write(file, plots.roc_plot(series, its_domains, _format_of(target)))


def _format_of(picture: Path) -> str:
    return picture.name.rpartition(".")[2].lower()


def _write(target: Path, content: bytes) -> None:
    write_file(target, content)
    tell(f"Wrote {target}")
