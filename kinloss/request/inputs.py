"""The options that say which rates to use, on the command line and in study files. In Python, `read_rates` has them."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, TypedDict

from kin_inputs.errors import InputError
from kinloss.request import forms
from kinloss.request.declaring import Option, declared, flag
from kinloss.request.options import Year

if TYPE_CHECKING:
    from kin_inputs.rates import Rates

DEFAULT_EXAMPLE = "usa-2003"
_INPUT, _STAGES, _UNCLEAR = "Input", "Parity and stages", "Input, when a file leaves it unclear"


def _files(text: str) -> Option:
    return Option(forms.FILES, _INPUT, "FILE", text)


class OwnFiles(TypedDict, total=False):
    """The options that an example can't take."""

    mortality: Annotated[
        object, _files("Life tables, death rates, or deaths and exposures. male=FILE gives a file's sex.")
    ]
    fertility: Annotated[object, _files("Fertility rates, births and exposures, or percentages and TFRs.")]
    male_fertility: Annotated[object, _files("Men's fertility. Without it, women's is used.")]
    causes: Annotated[object, _files("Deaths, rates or shares by cause.")]
    population: Annotated[object, _files("People by age, for parents' ages. Without it, the stable population.")]
    step: Annotated[
        object, Option(forms.WHOLE, _STAGES, "YEARS", "5 if each row of the files is one step of five years.")
    ]
    country: Annotated[
        object,
        Option(forms.NAMES, _INPUT, "NAME", "The country in files of many. Repeat it if they spell it differently."),
    ]
    where: Annotated[
        object,
        Option(
            forms.pairs("Race", "White"), _UNCLEAR, "COLUMN=VALUE", "Read only these rows. Repeat it for more values."
        ),
    ]
    column: Annotated[
        object,
        Option(forms.pairs("age", "AgeGrpStart"), _UNCLEAR, "ROLE=NAME", "What a column holds, as in age=AgeGrpStart."),
    ]
    mortality_measure: Annotated[
        object, Option(forms.TEXT, _UNCLEAR, "px|qx|mx|lx", "What a matrix of mortality holds.")
    ]
    mortality_per: Annotated[object, Option(forms.NUMBER, _UNCLEAR, "N", "1000 if qx or mx is per 1,000.")]
    population_unit: Annotated[object, Option(forms.NUMBER, _UNCLEAR, "N", "1000 if the population is in thousands.")]
    decimal: Annotated[object, Option(forms.TEXT, _UNCLEAR, ".|,", "The decimal mark.")]
    encoding: Annotated[object, Option(forms.TEXT, _UNCLEAR, "NAME", "The text encoding, such as cp1250.")]


class Inputs(OwnFiles, Year, total=False):
    example: Annotated[
        object,
        Option(
            forms.TEXT,
            _INPUT,
            "NAME",
            "Built-in rates: usa-2003 (the default), usa-2003-health, japan-1947, japan-2014 or transition.",
        ),
    ]
    years: Annotated[object, Option(forms.SPAN, _INPUT, "FIRST-LAST", "Read only these years of changing rates.")]
    sexes: Annotated[object, Option(forms.TEXT, _INPUT, "one|two", "The default is two when there is male mortality.")]
    female_share: Annotated[
        object,
        Option(forms.NUMBER_OR_FILE, _INPUT, "SHARE|FILE", "Girls' share of births (1/2.04), or a file of sex ratios."),
    ]
    keep_causes: Annotated[object, Option(forms.NAMES, _INPUT, "A,B", "Keep these causes, and pool the rest as other.")]
    top_causes: Annotated[object, Option(forms.WHOLE, _INPUT, "N", "Keep the N causes with most deaths.")]
    cause_groups: Annotated[object, Option(forms.GROUPS, _INPUT, "FILE", "Group causes by a table of cause and group.")]
    parity: Annotated[
        object,
        Option(forms.PATTERN, _STAGES, "FILE|sweden|usa", "The chance of a birth by parity, or a built-in pattern."),
    ]
    stages: Annotated[
        object, Option(forms.FILES, _STAGES, "FILE", "Moves between stages, such as health or education.")
    ]
    birth_stages: Annotated[object, Option(forms.FILES, _STAGES, "FILE", "A child's stage, given its mother's.")]


def read_inputs(options: Mapping[str, Any]) -> "Rates":
    """The rates that the `Inputs` among these options ask for. With none, they are the default example's."""
    from kin_inputs.examples import example
    from kin_inputs.readers import read_rates

    given = {name: options[name] for name in declared(Inputs) if name in options}
    name = given.pop("example", None)
    clash = [flag(option) for option in declared(OwnFiles) if option in given]
    if clash and name is not None:
        raise InputError(f"--example has rates of its own, so it can't go with {clash[0]}. Give one or the other.")
    if clash and "mortality" not in given:
        raise InputError(f"{clash[0]} is for your own files, so it needs --mortality too.")
    return read_rates(**given) if clash else example(DEFAULT_EXAMPLE if name is None else name, **given)
