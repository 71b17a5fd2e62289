"""How an option is declared, and the Python signature and docstring that follow from it."""

import inspect
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import ForwardRef, TypeVar, get_args

from kinloss.request.forms import Form

Function = TypeVar("Function", bound=Callable[..., object])


@dataclass(frozen=True)
class Option:
    """An option, as the second part of ``Annotated[type, Option(...)]`` in a TypedDict.

    `help` is shown by --help and by `help()`. `metavar` stands for its value in --help, under `panel`.
    """

    form: Form
    panel: str
    metavar: str | None
    help: str
    default: object = None
    annotation: object = None


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


@cache
def declared(*groups: type) -> dict[str, Option]:
    """The options of some TypedDicts, by name."""
    hints = {name: get_args(hint) for group in groups for name, hint in group.__annotations__.items()}
    return {
        name: replace(option, annotation=kind.__forward_arg__ if isinstance(kind, ForwardRef) else kind)
        for name, (kind, option) in hints.items()
    }


def takes(group: type) -> Callable[[Function], Function]:
    """Spell out a function's ``**options: Unpack[group]`` in its signature, and at ``{options}`` in its docstring.

    Type checkers and editors read the TypedDict. This gives the same to `help()` and to Jupyter.
    """

    def decorate(function: Function) -> Function:
        signature, options = inspect.signature(function), declared(group)
        own = [one for one in signature.parameters.values() if one.kind != one.VAR_KEYWORD]
        keywords = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=one.default, annotation=one.annotation)
            for name, one in options.items()
        ]
        function.__signature__ = signature.replace(parameters=[*own, *keywords])  # type: ignore[attr-defined]
        indent = " " * 4
        described = (
            f"{name}\n" + textwrap.fill(one.help, 100, initial_indent=indent, subsequent_indent=indent)
            for name, one in options.items()
        )
        function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("{options}", "\n".join(described))
        return function

    return decorate
