"""The command line. Its modules import the engines only when a command runs, so that --help is quick."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from kinloss import __version__
from kinloss.cli import bereaved, commands, figures, rates, run

BAD_INPUT, FAILED = 2, 3

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    epilog="Exit status: 0 done and the means agree, 1 they disagree, 2 bad input, 3 the run failed.",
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


def _register(command: Callable[..., None]) -> None:
    """Add a command. A parameter whose type is a dataclass stands for that class's fields, as options."""
    groups, parameters = {}, []
    for parameter in inspect.signature(command).parameters.values():
        fields = [parameter]
        if dataclasses.is_dataclass(parameter.annotation):
            group: Any = parameter.annotation
            fields = list(inspect.signature(group).parameters.values())
            groups[parameter.name] = (group, [field.name for field in fields])
        parameters += [field.replace(kind=inspect.Parameter.KEYWORD_ONLY) for field in fields]

    @functools.wraps(command)
    def flat(**values: Any) -> None:
        from kin_inputs.errors import InputError

        for name, (group, names) in groups.items():
            values[name] = group(**{field: values.pop(field) for field in names})
        try:
            command(**values)
        except (InputError, OSError) as error:
            typer.echo(f"Error: {error}", err=True)
            raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else FAILED) from None

    flat.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    app.command(cls=_Command)(flat)


for _command in (
    commands.validate,
    commands.project,
    commands.simulate,
    commands.distribution,
    bereaved.bereaved,
    rates.rates,
    run.run,
    figures.figures,
):
    _register(_command)


def main() -> None:
    try:
        app(prog_name="kinloss")
    except Exception:
        # Python's own status for a crash is 1, which here would read as "the means disagree".
        import traceback

        traceback.print_exc()
        raise SystemExit(FAILED) from None
