"""The ``strucchg`` command: one module for each subcommand, with heavy imports inside it.

Internal: only the command line itself is public.
"""

from __future__ import annotations

import os
import sys
import threading
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from strucchg import __version__
from strucchg._errors import SolveError, StrucchgError
from strucchg.cli.data import data
from strucchg.cli.fit import fit
from strucchg.cli.replicate import replicate
from strucchg.cli.simulate import simulate
from strucchg.cli.solve import solve

NO_SOLUTION = 1
BAD_INPUT = 2
INTERNAL_ERROR = 70
INTERRUPTED = 130

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None)
app.command()(solve)
app.command()(simulate)
app.command()(replicate)
app.command()(data)
app.command()(fit)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"strucchg {__version__}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Solve, simulate and estimate growth models with no steady state.

    The exit status is 0 for success, 1 for no solution and 2 for bad input.
    """


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line (by default the process's own) and return its exit status."""
    status = _run(arguments)
    if status == INTERRUPTED and arguments is None and threading.active_count() > 1:
        # Ctrl-C does not reach a thread in the middle of a draw, and Python would wait for it.
        sys.stdout.flush()
        os._exit(status)
    return status


def _run(arguments: Sequence[str] | None) -> int:
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _tell(f"Warning: {message}")
        try:
            typer.main.get_command(app).main(arguments, prog_name="strucchg")
        except SystemExit as stop:
            if stop.code == INTERRUPTED:
                _tell("Interrupted.")
            return stop.code if isinstance(stop.code, int) else 0
        except KeyboardInterrupt:
            _tell("Interrupted.")
            return INTERRUPTED
        except Exception as error:
            if os.environ.get("STRUCCHG_TRACEBACK"):
                raise
            return _explain(error)
    return 0


def _explain(error: Exception) -> int:
    if isinstance(error, StrucchgError | OSError):
        _tell(f"Error: {error}")
        return NO_SOLUTION if isinstance(error, SolveError) else BAD_INPUT
    if isinstance(error, MemoryError):
        _tell("Error: the problem does not fit in memory. Try fewer periods or draws.")
        return BAD_INPUT
    _tell(f"Internal error: {type(error).__name__}: {error}")
    _tell("This is a bug in strucchg. Set STRUCCHG_TRACEBACK=1 to see where it happened.")
    return INTERNAL_ERROR


def _tell(message: str) -> None:
    print(message, file=sys.stderr)
