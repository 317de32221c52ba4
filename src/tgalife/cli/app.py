"""The `tgalife` command: its list of subcommands, and how errors become exit codes."""

import io
import logging
import os
import sys
from typing import Annotated

import typer

from tgalife.cli import (
    ageing,
    analyze,
    autostart,
    calibrate,
    check,
    commission,
    endurance,
    extend,
    fit,
    init,
    inspect,
    operate,
    predict,
    reanalyze,
    records,
    report,
    rte,
    run,
    serve,
    simulate,
    status,
    transfer,
    worker,
)
from tgalife.cli.groups import with_groups
from tgalife.cli.next_command import next_command
from tgalife.cli.output import err
from tgalife.errors import InputError, NeedsOptions, TgalifeError
from tgalife.text import redact
from tgalife.version import VERSION

# Or Python would print each warning a second time, in commands that keep no log.
logging.getLogger("tgalife").addHandler(logging.NullHandler())

app = typer.Typer(
    help="Run thermogravimetric analysers unattended, and estimate polymer lifetimes.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

for command in (
    run.demo,
    init.init,
    check.check,
    commission.commission,
    run.run,
    serve.serve,
    autostart.autostart,
    worker.worker,
    operate.submit,
    status.status,
    operate.confirm,
    operate.abort,
    operate.resume,
    extend.extend,
    records.runs,
    records.results,
    report.report,
    reanalyze.reanalyze,
    transfer.import_,
    transfer.export,
    records.backup,
    records.restore,
    records.copy_store,
    inspect.inspect,
    calibrate.calibrate,
    analyze.analyze,
    fit.fit,
    predict.predict,
    endurance.endurance,
    rte.rte,
    ageing.ageing,
    simulate.simulate,
):
    app.command(command.__name__.rstrip("_").replace("_", "-"))(with_groups(command))
app.command(hidden=True)(worker.dashboard)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"tgalife {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
    debug: Annotated[bool, typer.Option("--debug", help="Show a traceback on error.")] = False,
) -> None:
    """Declared here for --help; `main` reads --debug, which may stand anywhere on the line."""


def main(argv: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if argv is None else argv
    # Our matrices are small. Threads only spin on them, and on a busy host slow a fit many times over.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        # A Windows pipe has a code page that lacks some of our signs.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        app([argument for argument in arguments if argument != "--debug"], prog_name="tgalife")
    except Exception as error:
        if "--debug" in arguments:
            raise
        message = str(error)
        if not isinstance(error, TgalifeError | OSError):
            message = (
                f"unexpected {type(error).__name__}: {error}. Repeat with --debug for details."
            )
        err.print(f"Error: {redact(message)}", soft_wrap=True)
        if isinstance(error, NeedsOptions) and error.options:
            err.print(next_command(arguments, error.options), soft_wrap=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
