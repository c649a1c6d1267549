"""The `pysae` command."""

import gc
import os
import sys
import threading
from contextlib import suppress
from typing import Annotated

import typer

import pysae
from pysae.cli.demo import demo
from pysae.cli.estimate import estimate
from pysae.cli.explore import compare, diagnose, direct, select
from pysae.cli.means import means
from pysae.cli.run import run
from pysae.cli.stata import stata
from pysae.threads import THREAD_NAME

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command(no_args_is_help=True)(estimate)
app.command(no_args_is_help=True)(compare)
app.command(no_args_is_help=True)(select)
app.command(no_args_is_help=True)(diagnose)
app.command(no_args_is_help=True)(direct)
app.command(no_args_is_help=True)(means)
app.command(no_args_is_help=True)(run)
app.command()(demo)
app.add_typer(stata, name="stata")


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"pysae {pysae.__version__}")
        raise typer.Exit


@app.callback()
def _pysae(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Poverty maps from a household survey and a census."""


def _leave_threads_behind(status: int) -> None:
    """Python would wait for them, and one that compiles a kernel cannot be stopped. The run has tidied up already."""
    if any(thread.name.startswith(THREAD_NAME) for thread in threading.enumerate()):
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError):
                stream.flush()
        os._exit(status)


def main() -> None:
    # Imports and the exit make up most of a small job, and the collector a fifth of those.
    gc.set_threshold(100_000)
    try:
        app(prog_name="pysae")
    except SystemExit as stop:
        if isinstance(stop.code, int) and stop.code > 128:  # after a signal
            _leave_threads_behind(stop.code)
        raise
    finally:
        gc.freeze()
