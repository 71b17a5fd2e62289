"""The options of `kinloss bereaved` that other commands don't have."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

from kin_inputs.errors import InputError
from kin_inputs.ranges import parse_span
from kinloss.cli.inputs import Inputs
from kinloss.cli.options import Model, option

if TYPE_CHECKING:
    from kin_inputs.rates import Rates

_WHO, _RATES, _EXCESS, _UNCERTAIN = "Bereavement", "Preparing the rates", "Counterfactual", "Uncertain rates"


@dataclass
class Who(Model):
    """The shared options, with the defaults and the kin of a population."""

    timing: Annotated[
        str, option("Model", "The papers' timing, or a forward population's.", metavar="published|consistent")
    ] = "published"
    focal_sex: Annotated[
        str | None,
        option("Model", "Count one sex only. By default both; for child-loss, women.", metavar="female|male"),
    ] = None  # type: ignore[assignment]
    kin: Annotated[
        list[str] | None,
        option("Model", "mother, father, siblings, children, close_kin; also parents, both_parents.", metavar="NAMES"),
    ] = None
    since: Annotated[
        str | None,
        option(_WHO, "Count deaths since this year, or since birth. By default, a year's.", metavar="Y|birth"),
    ] = None
    by_cause: Annotated[bool, option(_WHO, "Answer for each cause of death too.", "--by-cause")] = False
    age_groups: Annotated[
        list[str] | None, option(_WHO, "Give totals for ages such as 0-17,65+.", metavar="GROUPS")
    ] = None
    under: Annotated[int | None, option(_WHO, "For orphanhood, the end of childhood (18).", metavar="AGE")] = None
    child_ages: Annotated[
        list[str] | None, option(_WHO, "For child-loss, groups of the child's age at death.", metavar="GROUPS")
    ] = None

    @property
    def keywords(self) -> dict[str, Any]:
        """Those that were given, as the API takes them."""
        since = int(self.since) if self.since and re.fullmatch(r"\s*\d{1,4}\s*", self.since) else self.since
        more = {name: getattr(self, name) for name in ("by_cause", "age_groups", "under", "child_ages")}
        given = {**self.options, **more, "since": since, "timing": None if self.timing == "published" else self.timing}
        return {name: value for name, value in given.items() if value is not None and value is not False}


@dataclass
class Preparation:
    impute_male_fertility: Annotated[
        str | None,
        option(_RATES, "The years that have male fertility; regression fills the rest.", metavar="FIRST-LAST"),
    ] = None
    project_from: Annotated[
        int | None, option(_RATES, "Project the population from this year, without migration.", metavar="Y")
    ] = None

    def imputed(self, rates: "Rates") -> "Rates":
        from kin_inputs.male_fertility import impute_male_fertility

        known = self.impute_male_fertility
        return rates if known is None else impute_male_fertility(rates, parse_span("--impute-male-fertility", known))

    def projected(self, rates: "Rates") -> "Rates":
        from matrix_model.cohort_component import project_population

        return rates if self.project_from is None else project_population(rates, self.project_from)


@dataclass
class Counterfactual:
    trend: Annotated[
        list[str] | None,
        option(
            _EXCESS, "Measure the excess over mortality improving as in these years. May repeat.", metavar="FIRST-LAST"
        ),
    ] = None
    trend_base: Annotated[
        int | None,
        option(_EXCESS, "The last observed year. By default, the trend's last; with --peer, its first.", metavar="Y"),
    ] = None
    peer: Annotated[
        list[str] | None, option(_EXCESS, "Take the trend from this population's mortality.", metavar="FILE")
    ] = None
    peer_country: Annotated[str | None, option(_EXCESS, "The peer, in a file of many.", metavar="NAME")] = None

    def function(self) -> "Callable[[Rates], Rates] | None":
        from kin_inputs.improvement import follow_trend
        from kin_inputs.readers import read_mortality
        from kinloss.cli.inputs import with_sex

        if self.peer_country and not self.peer:
            raise InputError("--peer-country chooses within the files of --peer, so give those too.")
        if not self.trend:
            if self.peer or self.trend_base is not None:
                raise InputError("--peer and --trend-base need --trend, the years over which improvement is measured.")
            return None
        spans = [parse_span("--trend", span) for span in ",".join(self.trend).split(",")]
        peer = read_mortality([with_sex(path) for path in self.peer], country=self.peer_country) if self.peer else None
        return lambda rates: follow_trend(rates, spans, peer=peer, base=self.trend_base)


@dataclass
class Uncertainty:
    draw: Annotated[
        list[str] | None,
        option(_UNCERTAIN, "A draw of the rates, read in place of --mortality. Repeat it.", metavar="FILE"),
    ] = None
    bounds: Annotated[
        list[str] | None, option(_UNCERTAIN, "Draw mortality from the bounds in this GBD export.", metavar="FILE")
    ] = None
    correlation: Annotated[
        str | None, option(_UNCERTAIN, "How the errors within --bounds go together.", metavar="none|within_cause|full")
    ] = None
    draws: Annotated[int | None, option(_UNCERTAIN, "How many draws from --bounds (200).", metavar="N")] = None
    level: Annotated[float, option(_UNCERTAIN, "The share of draws that an interval holds.", metavar="SHARE")] = 0.95

    def rates(
        self, inputs: Inputs, rates: "Rates", prepare: "Callable[[Rates], Rates]", seed: int
    ) -> "tuple[Iterable[Rates] | None, Any]":
        """The draws, if any, and something that changes whenever their files do."""
        from kin_inputs.readers import read_cause_bounds
        from kin_inputs.uncertain import CORRELATIONS, draw_rates

        if self.draw and self.bounds:
            raise InputError("Give --draw or --bounds, not both.")
        if not self.bounds:
            if self.correlation is not None or self.draws is not None:
                raise InputError("--correlation and --draws say how to draw from --bounds, so give those too.")
            drawn = [prepare(replace(inputs, mortality=[path]).load()) for path in self.draw or ()]
            return drawn or None, [one.sources for one in drawn]
        if self.correlation is None:
            meanings = "; ".join(f"{name} ({meaning})" for name, meaning in CORRELATIONS.items())
            raise InputError(f"Bounds don't say how errors go together. State it with --correlation: {meanings}.")
        bounds = read_cause_bounds(self.bounds, country=inputs.country)
        count = {} if self.draws is None else {"draws": self.draws}
        return draw_rates(rates, bounds, correlation=self.correlation, seed=seed, **count), bounds.to_csv()
