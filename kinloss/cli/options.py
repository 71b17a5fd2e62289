"""The options that several commands share, apart from the inputs."""

import re
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from kin_inputs.errors import InputError
from kin_inputs.ranges import parse_ranges

if TYPE_CHECKING:
    from kin_inputs.question import Options
    from kin_inputs.rates import Rates


def option(panel: str, text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


def _numbers(flag: str, given: list[str] | None) -> list[int] | None:
    return None if given is None else parse_ranges(flag, ",".join(given))


@dataclass
class Model:
    period: Annotated[
        list[str] | None, option("Time", "Let rates change; answer for all ages in this year. May repeat.", metavar="Y")
    ] = None
    cohort: Annotated[
        list[str] | None, option("Time", "Let rates change; follow those aged 0 in this year. May repeat.", metavar="Y")
    ] = None
    timing: Annotated[
        str | None,
        option(
            "Model",
            "The papers' timing (the default), or a population's (with --people).",
            metavar="published|consistent",
        ),
    ] = None
    gkp: Annotated[bool, option("Model", "Scale the one-sex model to both sexes by the GKP factors.", "--gkp")] = False
    focal_sex: Annotated[str, option("Model", "Focal's sex.", metavar="female|male")] = "female"
    scale_cause: Annotated[
        list[str] | None, option("Model", "Multiply a cause's hazard; 0 removes it. May repeat.", metavar="NAME=FACTOR")
    ] = None
    kin: Annotated[
        list[str] | None, option("Model", "Kin, such as parents,siblings. By default, 14 types.", metavar="NAMES")
    ] = None
    ages: Annotated[
        list[str] | None, option("Model", "Ages of Focal, such as 30,80 or 0-18. By default, all.", metavar="AGES")
    ] = None

    @property
    def options(self) -> "Options":
        return {
            "period": _numbers("--period", self.period),
            "cohort": _numbers("--cohort", self.cohort),
            "timing": "published" if self.timing is None else self.timing,
            "gkp": self.gkp,
            "focal_sex": self.focal_sex,
            "kin": self.kin,
            "ages": _numbers("--ages", self.ages),
        }

    def scenario(self, rates: "Rates") -> "Rates":
        from kin_inputs.scenarios import scale_cause

        for change in self.scale_cause or ():
            name, _, factor = change.rpartition("=")
            if not name or not re.fullmatch(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", factor):
                raise InputError(f"--scale-cause: {change!r} is not NAME=FACTOR, such as cancer=0.9.")
            rates = scale_cause(rates, name.strip(), float(factor))
        return rates


@dataclass
class Sampling:
    families: Annotated[
        float | None, option("Simulation", "Families for each year or cohort. By default, a million.", metavar="N")
    ] = None
    precision: Annotated[
        float | None, option("Simulation", "Go on until every prevalence's standard error is below this.", metavar="SE")
    ] = None
    seed: Annotated[int, option("Simulation", "The same seed gives the same result.", metavar="N")] = 1
    threads: Annotated[int | None, option("Simulation", "By default, one for each processor.", metavar="N")] = None

    @property
    def keywords(self) -> dict[str, Any]:
        return asdict(self)


_WHOLE, _BROKEN = "Whole populations", "Assumptions to break, with --people"


@dataclass
class Populations:
    people: Annotated[
        float | None, option(_WHOLE, "Simulate whole populations of this size, instead of families.", metavar="N")
    ] = None
    replicates: Annotated[
        int | None, option(_WHOLE, "How many, for each year or cohort. By default, 20.", metavar="R")
    ] = None
    pedigree: Annotated[bool, option(_WHOLE, "Write everyone in the first to pedigree.csv.", "--pedigree")] = False
    spacing: Annotated[
        int | None, option(_BROKEN, "The fewest years between births; 1 is at most one a year.", metavar="YEARS")
    ] = None
    fertility_variance: Annotated[
        float | None, option(_BROKEN, "Women's fertility differs, with this variance.", metavar="V")
    ] = None
    fertility_inheritance: Annotated[
        float | None, option(_BROKEN, "The chance that a daughter takes her mother's rank in it.", metavar="P")
    ] = None
    frailty_variance: Annotated[
        float | None, option(_BROKEN, "A maternal line shares a frailty of this variance.", metavar="V")
    ] = None
    frailty_cause: Annotated[
        str | None, option(_BROKEN, "The cause that frailty acts on. By default, all.", metavar="NAME")
    ] = None
    crisis_variance: Annotated[
        float | None, option(_BROKEN, "One year's deaths cluster in families, with this variance.", metavar="V")
    ] = None
    crisis_year: Annotated[
        int | None, option(_BROKEN, "That year. By default, the one in which Focal is seen.", metavar="Y")
    ] = None
    crisis_cause: Annotated[
        str | None, option(_BROKEN, "The cause whose deaths cluster. By default, all.", metavar="NAME")
    ] = None

    def options(self, model: Model) -> "Options":
        """The model's options. With whole populations, its timing is theirs unless another is asked for."""
        return (
            model.options | {"timing": "consistent"}
            if self.people is not None and model.timing is None
            else model.options
        )

    @property
    def keywords(self) -> dict[str, Any]:
        from microsim.population.departures import Departures

        given = {name: value for name, value in asdict(self).items() if value is not None and value is not False}
        if given and self.people is None:
            flag = next(iter(given)).replace("_", "-")
            raise InputError(f"--{flag} is for whole populations, so it needs --people too, such as --people 100000.")
        sizes = {name: given.pop(name) for name in ("people", "replicates", "pedigree") if name in given}
        return sizes | ({"departures": Departures(**given)} if given else {})
