"""The ``slopeopt`` command. Heavy imports wait until a command needs them."""

import errno
import json
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, TextIO

import typer

from slopeopt.errors import SlopeoptError
from slopeopt.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

ScenarioPath = Annotated[Path, typer.Argument(metavar="FILE", help="A scenario, in TOML.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print only the JSON result.")]
Full = Annotated[bool, typer.Option("--full", help="Print all the evidence, and every table.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Let --out replace files that slopeopt did not write.")]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"slopeopt {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Design studies whose results travel: minimum-SLOPE indices, source sites, recruitment and new studies."""


@app.command()
def run(
    file: ScenarioPath,
    as_json: AsJson = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write result.json, tables, figures and report.html.")
    ] = None,
    overwrite: Overwrite = False,
    full: Full = False,
) -> None:
    """Answer every question in a scenario."""
    from slopeopt import report
    from slopeopt.results.output import check_folder, write_files
    from slopeopt.results.registry import all_views
    from slopeopt.scenario.scenario import load_scenario

    with _solver_chatter_to_stderr():
        scenario = load_scenario(file)
        if out is not None:
            check_folder(out, ["result.json", "report.html"], scenario.paths, overwrite)
        result, unsaid = scenario.answer()
    text = json.dumps(result, indent=1, allow_nan=False) + "\n" if as_json or out is not None else ""
    if as_json:
        _write(sys.stdout, text)
    elif full:
        _write(sys.stdout, report.summary_text(result | {"warnings": []}, all_views()) + "\n")
    else:
        summary = report.short_summary_text(result, all_views())
        frontier = "the frontier, " * any(result[name].get("frontier") for name in scenario.questions)
        _write(sys.stdout, f"{summary}\n\nAdd --full for {frontier}the evidence and every table.\n\n")
    _warn(result["warnings"] if as_json or full else unsaid, wrap=not as_json)
    if out is not None:
        files = {**report.report_files(result, all_views()), "result.json": text.encode()}
        write_files(out, files, scenario.paths, overwrite)
        _say(f"Wrote result.json, tables, figures and a report. Open {out / 'report.html'}")


@app.command()
def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Leave it out to list them.")] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to copy it and write its results. Default: slopeopt-NAME."),
    ] = None,
    as_json: AsJson = False,
    overwrite: Overwrite = False,
    full: Full = False,
) -> None:
    """List the bundled scenarios, or copy one out, run it and write its report."""
    from slopeopt.scenario.examples import copy_example, titles

    if name is None:
        for known, title in titles().items():
            print(f"{known:<14}{title}")
        return
    folder = out or Path(f"slopeopt-{name}")
    path = copy_example(name, folder)
    _say(f"Copied the scenario to {path}.")
    run(path, as_json, out if as_json else folder, overwrite, full)


@app.command()
def init(
    datafile: Annotated[
        Path, typer.Argument(metavar="DATAFILE", help="A table of people, of published results, or of sites.")
    ],
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook.")] = None,
    encoding: Annotated[str | None, typer.Option(help="Such as cp1252.")] = None,
    separator: Annotated[str | None, typer.Option(help="Such as ';'.")] = None,
    decimal: Annotated[str | None, typer.Option(help="'.' or ','.")] = None,
    new_study: Annotated[
        bool, typer.Option("--new-study", help="The file lists sites, one a row: plan a study among them.")
    ] = False,
) -> None:
    """Print a commented starter scenario made from a file's columns, with any unclear key left to fill in."""
    from slopeopt.scenario.starter import new_study_scenario, starter_scenario

    write = new_study_scenario if new_study else starter_scenario
    text = write(datafile, sheet=sheet, encoding=encoding, separator=separator, decimal=decimal)
    sys.stdout.buffer.write(text.encode())  # TOML is UTF-8, whatever the terminal's encoding.


@app.command()
def check(file: ScenarioPath) -> None:
    """Show rows used, strata, overlap and feasibility, without optimising."""
    from slopeopt.scenario.scenario import load_scenario

    with _solver_chatter_to_stderr():
        lines, warnings = load_scenario(file).check()
    _write(sys.stdout, _visible("\n".join(lines).strip()) + "\n")
    _warn(warnings)


def _visible(text: str) -> str:
    """Text with its control characters spelt out, so that a name cannot drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def _say(text: str) -> None:
    _write(sys.stderr, _visible(text) + "\n")


def _warn(warnings: Iterable[str], wrap: bool = True) -> None:
    """Print each warning as a paragraph, or without ``wrap`` as one line, for a program to read."""
    from slopeopt._utils.wrapping import wrapped

    for warning in warnings:
        text = _visible(f"Warning: {warning}")
        _say(wrapped(text, indent="  ") if wrap else text)


def _write(stream: TextIO, text: str) -> None:
    """Write at once, so that the two streams keep their order. Once a reader such as `head` has left, write nowhere."""
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows reports a closed pipe as EINVAL.
            raise
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


@contextmanager
def _solver_chatter_to_stderr() -> Iterator[None]:
    """Send standard output to standard error, since solvers written in C may print where only the result belongs."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="slopeopt")
    except SlopeoptError as error:
        _say(f"Error: {error}")
        sys.exit(error.exit_code)
    except MemoryError:
        _say("Error: the computer ran out of memory. Use fewer rows, outcomes, strata or `jobs`.")
        sys.exit(4)
