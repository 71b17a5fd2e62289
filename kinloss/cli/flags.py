"""Declared options as flags."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypedDict

import typer

from kinloss.request import forms
from kinloss.request.declaring import Option, declared, flag

Given = dict[str, Any]


class Folder(TypedDict, total=False):
    out: Annotated[
        Path,
        Option(forms.FILE, "Output", "DIR", "The folder to write. By default, kinloss-results, numbered if taken."),
    ]
    force: Annotated[bool, Option(forms.SWITCH, "Output", None, "Replace another run in that folder.", False)]


class Output(Folder, total=False):
    scheduler: Annotated[
        str, Option(forms.TEXT, "Running", "ADDRESS", "Run on this Dask cluster, not on local threads.")
    ]


def with_flags(command: Callable[..., None], *groups: type) -> Callable[..., None]:
    """A command for typer, with a flag for each option of `groups` after the command's own parameters.

    `command` is called with the options that were given, as Python would have them, and then its own.
    """
    options = {name: option for name, option in declared(*groups).items() if option.form.typed}
    own = list(inspect.signature(command).parameters.values())[1:]

    def flat(**typed: Any) -> None:
        arguments = [typed.pop(parameter.name) for parameter in own]
        command(_given(options, typed), *arguments)

    parameters = [*own, *(_parameter(name, option) for name, option in options.items())]
    flat.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    flat.__doc__ = command.__doc__
    return flat


def _parameter(name: str, option: Option) -> inspect.Parameter:
    switch = option.form is forms.SWITCH
    names = [f"{flag(name)}/{flag('no_' + name)}" if option.default is True else flag(name)]
    shown = False if option.default is None or switch else str(option.default)
    about = typer.Option(
        *names,
        help=option.help,
        metavar="" if switch else option.metavar,
        rich_help_panel=option.panel,
        show_default=shown,
    )
    typed: Any = option.form.typed
    hint = Annotated[bool, about] if switch else Annotated[typed | None, about]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=option.default if switch else None, annotation=hint
    )


def _given(options: Mapping[str, Option], typed: Given) -> Given:
    return {
        name: options[name].form.from_flag(flag(name), value)
        for name, value in typed.items()
        if value not in (None, [], ()) and not (isinstance(value, bool) and value == options[name].default)
    }
