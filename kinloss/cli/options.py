"""The options that several commands share, apart from the inputs."""

import re
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from kin_inputs.errors import InputError

if TYPE_CHECKING:
    from kin_inputs.question import Options
    from kin_inputs.rates import Rates


def option(panel: str, text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


def whole_numbers(flag: str, given: list[str] | None) -> list[int] | None:
    """Read numbers and ranges such as ``0-18,30,80``."""
    if given is None:
        return None
    numbers: list[int] = []
    for part in ",".join(given).split(","):
        match = re.fullmatch(r"\s*(\d{1,4})(?:\s*-\s*(\d{1,4}))?\s*", part)
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise InputError(f"{flag}: {part!r} is not a whole number or a range. Write them as 30,80 or 0-18.")
        numbers += range(int(match[1]), int(match[2] or match[1]) + 1)
    return numbers


@dataclass
class Model:
    period: Annotated[
        list[str] | None, option("Time", "Let rates change; answer for all ages in this year. May repeat.", metavar="Y")
    ] = None
    cohort: Annotated[
        list[str] | None, option("Time", "Let rates change; follow those aged 0 in this year. May repeat.", metavar="Y")
    ] = None
    timing: Annotated[
        str, option("Model", "The papers' timing, or a forward population's.", metavar="published|consistent")
    ] = "published"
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
            "period": whole_numbers("--period", self.period),
            "cohort": whole_numbers("--cohort", self.cohort),
            "timing": self.timing,
            "gkp": self.gkp,
            "focal_sex": self.focal_sex,
            "kin": self.kin,
            "ages": whole_numbers("--ages", self.ages),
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
