"""The options that say which rates to use. Imports wait until `load`, so that --help is quick."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from kin_inputs.errors import InputError
from kin_inputs.ranges import parse_span

if TYPE_CHECKING:
    from kin_inputs.rates import Rates

DEFAULT_EXAMPLE = "usa-2003"
_FILES = ("mortality", "fertility", "male_fertility", "causes", "population")
_FOR_FILES = (
    "country",
    "where",
    "encoding",
    "decimal",
    "mortality_measure",
    "mortality_per",
    "population_unit",
)
_UNCLEAR = "Input, when a file leaves it unclear"


def _option(metavar: str, text: str, *names: str, panel: str = "Input") -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


@dataclass
class Inputs:
    """Every input option. Those that are lists may repeat."""

    example: Annotated[
        str | None,
        _option("NAME", "Built-in rates: usa-2003 (the default), japan-1947, japan-2014 or transition."),
    ] = None
    mortality: Annotated[
        list[str] | None,
        _option("FILE", "Life tables, death rates, or deaths and exposures. male=FILE gives a file's sex."),
    ] = None
    fertility: Annotated[
        list[str] | None, _option("FILE", "Fertility rates, births and exposures, or percentages and TFRs.")
    ] = None
    male_fertility: Annotated[list[str] | None, _option("FILE", "Men's fertility. Without it, women's is used.")] = None
    causes: Annotated[list[str] | None, _option("FILE", "Deaths, rates or shares by cause.")] = None
    population: Annotated[
        list[str] | None,
        _option("FILE", "People by age, for parents' ages. Without it, the stable population."),
    ] = None
    country: Annotated[
        list[str] | None,
        _option("NAME", "The country in files of many. Repeat it if they spell it differently."),
    ] = None
    year: Annotated[int | None, _option("Y", "Hold this year's rates fixed.")] = None
    years: Annotated[str | None, _option("FIRST-LAST", "Read only these years of changing rates.")] = None
    sexes: Annotated[str | None, _option("one|two", "The default is two when there is male mortality.")] = None
    female_share: Annotated[
        str | None, _option("SHARE|FILE", "Girls' share of births (default 1/2.04), or a file of sex ratios.")
    ] = None
    keep_causes: Annotated[list[str] | None, _option("A,B", "Keep these causes, and pool the rest as other.")] = None
    top_causes: Annotated[int | None, _option("N", "Keep the N causes with most deaths.")] = None
    cause_groups: Annotated[str | None, _option("FILE", "Group causes by a table of cause and group.")] = None
    where: Annotated[list[str] | None, _option("COLUMN=VALUE", "Read only these rows.", panel=_UNCLEAR)] = None
    mortality_measure: Annotated[
        str | None, _option("px|qx|mx", "What a matrix of mortality holds.", panel=_UNCLEAR)
    ] = None
    mortality_per: Annotated[float | None, _option("N", "1000 if qx or mx is per 1,000.", panel=_UNCLEAR)] = None
    population_unit: Annotated[
        float | None, _option("N", "1000 if the population is in thousands.", panel=_UNCLEAR)
    ] = None
    decimal: Annotated[str | None, _option(".|,", "The decimal mark.", panel=_UNCLEAR)] = None
    encoding: Annotated[str | None, _option("NAME", "The text encoding, such as cp1250.", panel=_UNCLEAR)] = None

    def load(self) -> "Rates":
        """The rates that these options ask for."""
        from kin_inputs.examples import example
        from kin_inputs.readers import read_rates

        given = {f.name: value for f in fields(Inputs) if (value := getattr(self, f.name)) not in (None, [], ())}
        name = given.pop("example", None)
        for option in _FILES:
            if option in given:
                given[option] = [with_sex(str(path)) for path in given[option]]
        if self.years is not None:
            given["years"] = parse_span("--years", self.years)
        if self.where:
            if not all("=" in pair for pair in self.where):
                raise InputError("--where needs a column and a value, as in --where Race=White.")
            given["where"] = dict(pair.split("=", 1) for pair in self.where)
            if len(given["where"]) < len(self.where):
                raise InputError("--where names a column twice. Give one value for each column.")
        if self.female_share is not None:
            given["female_share"] = _number_or_path(str(self.female_share))
        clash = [f"--{option.replace('_', '-')}" for option in (*_FILES, *_FOR_FILES) if option in given]
        if clash and name is not None:
            raise InputError(f"--example has rates of its own, so it can't go with {clash[0]}. Give one or the other.")
        if clash and not self.mortality:
            raise InputError(f"{clash[0]} is for your own files, so it needs --mortality too.")
        return read_rates(**given) if clash else example(DEFAULT_EXAMPLE if name is None else name, **given)


def with_sex(path: str) -> Any:
    """``male=FILE`` as a mapping, unless a file has that very name."""
    sex, _, rest = path.partition("=")
    return {sex: rest} if rest and sex in ("female", "male", "both") and not Path(path).exists() else path


def _number_or_path(text: str) -> float | str:
    top, slash, bottom = text.replace(",", ".").partition("/")
    try:
        return float(top) / float(bottom if slash else 1)
    except (ValueError, ZeroDivisionError):
        return text
