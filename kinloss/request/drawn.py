"""The flags and study keys that give draws of the rates. In Python, functions make the draws."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, TypedDict

from kin_inputs.errors import InputError
from kinloss.request import forms
from kinloss.request.declaring import Option, declared, flag
from kinloss.request.inputs import Inputs, read_inputs

if TYPE_CHECKING:
    from kin_inputs.draws import Draws
    from kin_inputs.rates import Rates

Given = Mapping[str, Any]
_PANEL = "Uncertain rates"
_IN_PLACE_OF = {"draw": "mortality", "draw_fertility": "fertility", "draw_causes": "causes"}


class DrawFiles(TypedDict, total=False):
    draw: Annotated[
        object,
        Option(
            forms.FILES,
            _PANEL,
            "FILE",
            "One draw of mortality, such as a posterior sample. Repeat it, or give a file with a column named draw.",
        ),
    ]
    draw_fertility: Annotated[
        object, Option(forms.FILES, _PANEL, "FILE", "One draw of fertility, given as for --draw.")
    ]
    draw_causes: Annotated[object, Option(forms.FILES, _PANEL, "FILE", "One draw of the causes, given as for --draw.")]
    bounds: Annotated[object, Option(forms.FILES, _PANEL, "FILE", "Draw mortality from the bounds in this GBD export.")]
    correlation: Annotated[
        object, Option(forms.TEXT, _PANEL, "none|within_cause|full", "How the errors within --bounds go together.")
    ]
    draws: Annotated[object, Option(forms.WHOLE, _PANEL, "N", "How many draws to make from --bounds. By default, 200.")]


class Read(NamedTuple):
    """Rates as they were read, and the draws of which they are the mean, if their files have a column of draws."""

    rates: "Rates"
    draws: "Draws | None" = None


class Prepared(NamedTuple):
    """Rates for a request, the `options` that replace those given, and what else is `deciding` in its result."""

    rates: "Rates"
    options: dict[str, Any]
    deciding: dict[str, Any]


def read(given: Given) -> Read:
    """As `read_inputs`. Rows that repeat are refused, so only then are the files searched for a column of draws."""
    from kin_inputs.readers.draw_columns import DrawColumns

    try:
        return Read(read_inputs(given))
    except InputError:
        if "example" in given or "mortality" not in given or not (columns := DrawColumns(_inputs(given))).labels:
            raise
    return Read(*columns.mean_and_draws())


def prepared(found: Read, given: Given, prepare: "Callable[[Rates], Rates]") -> Prepared:
    """The rates and any draws of them, with `prepare` done to each."""
    deciding = {name: given[name] for name in (*declared(DrawFiles), "resample") if name in given}
    rates, draws = prepare(found.rates), _draws(found, given)
    if found.draws is not None:
        deciding["sources"] = [digest for _, digest in rates.sources]
    return Prepared(rates, {"resample": None, "draws": None if draws is None else draws.then(prepare)}, deciding)


def _draws(found: Read, given: Given) -> "Draws | None":
    from kin_inputs.readers import read_cause_bounds
    from kin_inputs.resampling import resample
    from kin_inputs.uncertain import CORRELATIONS, draw_rates

    files = [name for name in _IN_PLACE_OF if name in given]
    ways = [flag(name) for name in (*files[:1], "bounds", "resample") if name in given]
    if len(ways := ways + ["files with a column of draws"] * (found.draws is not None)) > 1:
        raise InputError(f"Give {ways[0]} or {ways[1]}, not both.")
    if "bounds" not in given:
        if "correlation" in given or "draws" in given:
            raise InputError("--correlation and --draws say how to draw from --bounds, so give those too.")
        if "resample" in given:
            return resample(found.rates, given["resample"], seed=given.get("seed", 1))
        return _from_files(given, files) if files else found.draws
    if "correlation" not in given:
        meanings = "; ".join(f"{name} ({meaning})" for name, meaning in CORRELATIONS.items())
        raise InputError(f"Bounds don't say how errors go together. State it with --correlation: {meanings}.")
    bounds = read_cause_bounds(given["bounds"], country=given.get("country"))
    return draw_rates(
        found.rates, bounds, **{name: given[name] for name in ("correlation", "seed", "draws") if name in given}
    )


def _from_files(given: Given, names: list[str]) -> "Draws":
    from kin_inputs.draws import Draws
    from kin_inputs.readers.draw_columns import DrawColumns

    if "mortality" not in given:
        raise InputError(f"{flag(names[0])} gives draws of your own rates, so it needs --mortality for the estimate.")
    files = {_IN_PLACE_OF[name]: given[name] if isinstance(given[name], list) else [given[name]] for name in names}
    first = DrawColumns(_inputs(given) | {role: own[0] for role, own in files.items()}, files)
    if first.labels:
        columns = first if {*map(len, files.values())} == {1} else DrawColumns(_inputs(given) | files, files)
        return Draws(columns.read, len(columns.labels))
    if len(sizes := {len(own) for own in files.values()}) > 1:
        raise InputError(f"Draws are paired in order, so give as many files for {' as for '.join(map(flag, names))}.")
    return Draws(lambda n: read_inputs({**given, **{role: [own[n]] for role, own in files.items()}}), sizes.pop())


def _inputs(given: Given) -> dict[str, Any]:
    return {name: given[name] for name in declared(Inputs) if name in given}
