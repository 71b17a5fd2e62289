"""The command line. Its modules import the engines only when a command runs, so that --help is quick."""

import functools
import gc
import io
import os
import signal
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from kin_inputs.errors import InputError
from kinloss import __version__
from kinloss.cli import bereaved, commands, figures, rates, run, table
from kinloss.cli.flags import Output, with_flags
from kinloss.request import options, preparing
from kinloss.request.drawn import DrawFiles
from kinloss.request.inputs import Inputs

BAD_INPUT, FAILED = 2, 3

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    epilog="Focal is the person whose kin are counted. The exit status is 0 if no test failed, 1 if the means "
    "disagree, 2 for bad input, 3 if the run failed, and 4 if the run was too small for --require.",
)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"kinloss {__version__}")
        raise typer.Exit


@app.callback()
def _kinloss(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Kin loss by age and cause: the matrix kinship model, checked by simulation and exact distributions."""


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Refuse a second value for an option that takes one. The parser would keep the last and say nothing."""
        flags = [word.partition("=")[0] for word in args]
        for option in self.params:
            if not option.multiple and not getattr(option, "is_flag", False) and flags.count(option.opts[0]) > 1:
                ctx.fail(f"{option.opts[0]} takes one value, but is given twice. For several runs, use kinloss run.")
        return super().parse_args(ctx, args)


def _register(name: str, command: Callable[..., None], *groups: type) -> None:
    """Add a command, with a flag for each option of `groups`."""
    flat = with_flags(command, *groups)

    @functools.wraps(flat)
    def guarded(**typed: Any) -> None:
        try:
            flat(**typed)
        except (InputError, OSError) as error:
            typer.echo(f"Error: {error}", err=True)
            raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else FAILED) from None

    app.command(name, cls=_Command)(guarded)


for _name in ("validate", "project", "simulate", "distribution"):
    _register(_name, getattr(commands, _name), Inputs, options.COMMANDS[_name], preparing.Scenario, DrawFiles, Output)
_PREPARING = (preparing.Scenario, preparing.Filling, preparing.Trend, DrawFiles)
_register("bereaved", bereaved.bereaved, Inputs, bereaved.Analysis, *bereaved.ANY_ANALYSIS, *_PREPARING, Output)
_register("rates", rates.rates, Inputs, rates.Written)
_register("run", run.run, options.Threads, Output)
_register("figures", figures.figures, figures.Figures)
_register("table", table.table, table.Table)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # On Windows, output that goes to a file has a code page that lacks π and many people's names.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    # The libraries make a million lasting objects as they load, which the collector would go through again and again.
    gc.set_threshold(100_000, 10, 10)
    try:
        app(prog_name="kinloss")
    except SystemExit as leaving:
        if isinstance(leaving.code, int) and leaving.code - 128 in (signal.SIGINT, signal.SIGTERM):
            # The work is saved. Python would now wait for the kernels that are still running, which can't be stopped.
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(leaving.code)
        gc.freeze()  # nor need it go through them on the way out
        raise
    except Exception:
        # Python's own status for a crash is 1, which here would read as "the means disagree".
        import traceback

        traceback.print_exc()
        raise SystemExit(FAILED) from None
