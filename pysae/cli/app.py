"""The `pysae` command."""

import gc
import os
import sys
import threading
from contextlib import suppress
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import pysae
from pysae.cli.demo import demo
from pysae.cli.estimate import estimate
from pysae.cli.explore import compare, diagnose, direct, select
from pysae.cli.means import means
from pysae.cli.messages import say
from pysae.cli.run import run
from pysae.cli.stata import stata
from pysae.threads import THREAD_NAME

_REPEATED = "pysae.repeated"


class _Command(TyperCommand):
    """A flag's last value holds, which scripts rely on. But other flags repeat to make a list, so say so at the end."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = self.make_parser(ctx).parse_args(args=list(args))[2]
        single = [flag for flag in given if not (flag.multiple or getattr(flag, "is_flag", False))]
        ctx.meta[_REPEATED] = [flag for flag in dict.fromkeys(single) if single.count(flag) > 1]
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        outcome = super().invoke(ctx)
        for flag in ctx.meta[_REPEATED]:
            is_table = flag.name in ("survey", "census")
            remedy = "Name several files by their folder or a quoted wildcard." if is_table else "Keep one."
            say(f"Warning: {flag.opts[0]} was given more than once, and only the last was used. {remedy}")
        return outcome


app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command(cls=_Command, no_args_is_help=True)(estimate)
app.command(cls=_Command, no_args_is_help=True)(compare)
app.command(cls=_Command, no_args_is_help=True)(select)
app.command(cls=_Command, no_args_is_help=True)(diagnose)
app.command(cls=_Command, no_args_is_help=True)(direct)
app.command(cls=_Command, no_args_is_help=True)(means)
app.command(cls=_Command, no_args_is_help=True)(run)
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
