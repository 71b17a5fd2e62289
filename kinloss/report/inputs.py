"""What went into a run, in words and small tables."""

from collections.abc import Sequence
from itertools import pairwise

from kin_inputs.indicators import life_expectancy, net_reproduction, total_fertility
from kin_inputs.kin import KIN_TYPES
from kin_inputs.lifetime import last_classified, lifetime_shares
from kin_inputs.question import Question
from kinloss.display.labels import births_words, kin_label, listed
from kinloss.report.findings import Table
from kinloss.results.result import Result
from kinloss.results.validation import Validation

TIMINGS = {
    "published": "a parent is the same age at Focal's age 0 as in the year of the birth",
    "consistent": "the year of each birth passes for every relative",
}


def span(numbers: Sequence[int]) -> str:
    """Ages or years, as a range if they are one."""
    if len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"{numbers[0]} to {numbers[-1]}"
    if len(numbers) > 6 and len(gaps := {later - one for one, later in pairwise(numbers)}) == 1:
        return f"{numbers[0]} to {numbers[-1]} in steps of {gaps.pop()}"
    return listed(numbers)


def time_words(question: Question) -> str:
    years = question.rates.years
    if not question.view_dims:
        return f"the rates of {years[0]}, held fixed" if years else "fixed rates"
    asked = question.periods or question.cohorts
    kind = ("year" if question.periods else "birth cohort") + "s" * (len(asked) > 1)
    return f"rates that change from {years[0]} to {years[-1]}, for the {kind} {span(asked)}"


def parent_age_words(question: Question) -> str:
    rates = question.rates
    if rates.parent_ages is not None:
        return "given with the rates"
    if rates.population is not None:
        return "from fertility and the observed population"
    return "from the stable population" + (" of the first year, projected forward" if rates.changing else "")


def kin_words(question: Question) -> str:
    if question.types == KIN_TYPES:
        return "14 types of kin, from great-grandparents to great-grandchildren and cousins"
    groups = list(question.groups)
    return listed([kin_label(name, question).lower() for name in groups[:-1] or groups])


def seed_words(result: Validation) -> str:
    """A merged simulation has several seeds."""
    seed = result.simulation.seed
    return f"seeds {listed(seed)}" if isinstance(seed, tuple) else f"seed {seed}"


def recorded(result: Result) -> dict[str, str]:
    """The options of any result, by their names in Python."""
    shown = {"Time": time_words(result.question), "Parents' ages": parent_age_words(result.question)}
    options = {name: value for name, value in result.record["options"].items() if value not in (None, False, {})}
    plain = {name: span(v) if name in ("ages", "period", "cohort") else v for name, v in options.items()}
    shown["Options"] = "; ".join(f"{n} = {listed(v) if isinstance(v, list) else v}" for n, v in plain.items())
    if sample := result.sample:
        shown["Simulation"] = f"{sample.families:,} Focals and {sample.lives:,} lives, from seed {sample.seed}"
    return shown


def settings(result: Validation) -> dict[str, str]:
    question, simulation, rates = result.question, result.simulation, result.question.rates
    sexes = "two; siblings are the mother's children, and aunts and uncles each grandmother's"
    if len(rates.sexes) == 1:
        sexes = "women's rates, scaled to both sexes by the GKP factors" if question.gkp else "women in the female line"
    shares = dict.fromkeys(f"{share:.4f}" for share in (rates.female_share.min(), rates.female_share.max()))
    return {
        "Time": time_words(question),
        "Sexes": sexes,
        "Focal": f"{question.focal_sex}, and alive at the age shown: {span(question.age_labels)}",
        "Kin": kin_words(question),
        "Last age": f"{rates.age_labels[-1]}, {'an open class' if rates.open_last_age else 'which nobody survives'}",
        "Births": f"in the model, {births_words(rates)}; the share of girls is {' to '.join(shares)}",
        **({"Stages": listed(rates.stages.names)} if rates.stages else {}),
        "Parents' ages": parent_age_words(question),
        "Timing": f"{question.timing}: {TIMINGS[question.timing]}",
        "Simulation": f"{simulation.unit}: {simulation.lives:,} lives, from {seed_words(result)}",
    }


def years_shown(question: Question) -> list[int]:
    """The rows of the rates that are drawn: the first and the last."""
    return sorted({0, len(question.rates.survival) - 1})


def indicator_table(question: Question) -> Table:
    rates = question.rates
    asked = [rates.year_index(year) for year in question.periods or question.cohorts]
    e0, tfr, r0 = life_expectancy(rates), total_fertility(rates), net_reproduction(rates)
    rows = [
        [
            sex.capitalize() + (f", {rates.years[row]}" if rates.years else ""),
            *(f"{e0[row, s]:.1f}", f"{tfr[row, s]:.2f}", f"{r0[row, s]:.2f}"),
        ]
        for s, sex in enumerate(rates.sexes)
        for row in sorted({*years_shown(question), *asked[:: len(asked) // 6 + 1]})
    ]
    caption = "Period life expectancy at birth, total fertility and net reproduction."
    return Table(caption, ["Rates", "e₀", "TFR", "R₀"], rows)


def cause_table(question: Question) -> Table | None:
    rates = question.rates
    if not rates.has_causes:
        return None
    row = last_classified(rates)
    shares = lifetime_shares(rates)[row].T
    rows = [[cause, *(f"{100 * s:.1f}" for s in by_sex)] for cause, by_sex in zip(rates.causes, shares, strict=True)]
    caption = f"Each cause's share of life-table deaths{f' in {rates.years[row]}' if rates.changing else ''}, %."
    return Table(caption, ["Cause", *(sex.capitalize() for sex in rates.sexes)], rows)
