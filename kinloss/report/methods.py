"""A methods paragraph for a paper, and the code that repeats a run."""

from typing import Any

from compare.checks import AGREE, DISAGREE, FALSE_ALARMS, FEWEST_EVENTS, TOO_RARE
from kin_inputs.kin import KIN_TYPES
from kinloss import __version__
from kinloss.report.inputs import TIMINGS, kin_words, parent_age_words, span, time_words
from kinloss.validation import Validation

REFERENCES = (
    "Caswell, H. (2019). The formal demography of kinship: A matrix formulation. Demographic Research 41(24): 679–712.",
    "Caswell, H., Margolis, R. and Verdery, A. M. (2023). The formal demography of kinship V: Kin loss, "
    "bereavement, and causes of death. Demographic Research 49(41).",
)
_MODEL = "the matrix model"


def paragraph(result: Validation) -> str:
    """What was computed, simulated and tested, with this run's numbers."""
    return " ".join([*_model(result), *_simulation(result), *_tests(result), *_grades(result)])


def _model(result: Validation) -> list[str]:
    question, rates = result.question, result.question.rates
    causes = f", by {len(rates.causes)} competing causes of death," if rates.has_causes else ""
    sentences = [
        f"We computed the expected numbers of living kin and of deaths of kin{causes} with the "
        f"{'two' if len(rates.sexes) == 2 else 'one'}-sex matrix kinship model (Caswell 2019; Caswell, Margolis "
        f"and Verdery 2023), as implemented in kinloss {__version__}, under {time_words(question)} ({rates.name}).",
        f"Results are for a {question.focal_sex} Focal who is alive at age{'s' * (len(question.ages) > 1)} "
        f"{span(question.ages)}, and cover {kin_words(question)}.",
        f"Parents' ages at a birth were {parent_age_words(question)}, and {TIMINGS[question.timing]}.",
    ]
    if question.gkp:
        sentences.append(
            "Female kin were scaled to both sexes by the factors of Goodman, Keyfitz and Pullum, and the "
            "simulation gave men the rates of women."
        )
    elif len(rates.sexes) == 1:
        sentences.append("Only female kin in the female line are counted.")
    return sentences


def _simulation(result: Validation) -> list[str]:
    question, simulation = result.question, result.simulation
    each = f" for each {'year' if question.periods else 'cohort'}" if question.n_views > 1 else ""
    spread = ", spread over the ages of Focal" if question.periods else ""
    draws = "an age at death, a cause" if question.rates.has_causes else "an age at death"
    sentences = [
        f"We then simulated {simulation.families:,} independent families{each}{spread} ({simulation.lives:,} lives; "
        f"seed {simulation.seed}) under the same rates, drawing Focal's ancestors backwards from the distribution "
        f"of parents' ages and giving each relative {draws} and a Poisson number of births each year."
    ]
    if result.exact:
        sentences.append("Exact distributions came from the generating functions of the same branching process.")
    return sentences


def _tests(result: Validation) -> list[str]:
    checks = result.means
    source = "the model's" if checks.against == _MODEL else f"that in {checks.against}"
    exact = ", and simulated probabilities with exact ones by binomial tests" if result.exact else ""
    failed = checks.count(DISAGREE)
    return [
        f"Each simulated mean was compared with {source} by an empirical likelihood ratio, with a conservative "
        f"(Chernoff) p-value{exact}.",
        f"Holm's correction held the chance of any false alarm among the {len(checks.table):,} tests to "
        f"{FALSE_ALARMS:.0%}: {f'{failed:,}' if failed else 'none'} failed, {checks.count(AGREE):,} passed, and "
        f"{checks.count(TOO_RARE):,} expected fewer than {FEWEST_EVENTS} events, too few for a pass to count.",
    ]


def _grades(result: Validation) -> list[str]:
    question, points = result.question, 100 * result.approximations.tolerance
    ancestors = any(question.most(types) for types in question.groups.values())
    over = ["ages", *["causes"] * question.rates.has_causes]
    over += ["years" if question.periods else "cohorts"] * (question.n_views > 1)
    return [
        "The probability of at least one death was approximated from the model's means by a Poisson distribution, "
        f"{'a binomial for ancestors, ' * ancestors}and a negative binomial with the "
        f"{'exact' if result.exact else 'simulated'} variance (or the Poisson, where that is no more than the mean).",
        "An approximation was taken to hold for a group of kin if the 95% intervals for its error against the "
        f"simulation (Wilson's, made simultaneous over {' and '.join(over)} by Bonferroni's rule) all lay within "
        f"{points:g} percentage point{'s' * (points != 1)}, to fail if any lay wholly outside, and otherwise to be "
        "undecided.",
    ]


def python_code(result: Validation) -> str:
    """Code that repeats the run from the rates in its output folder."""
    question, simulation, against = result.question, result.simulation, result.means.against
    keywords: dict[str, Any] = {"families": simulation.families, "seed": simulation.seed, **question.options}
    keywords |= {"tolerance": result.approximations.tolerance, "exact": result.exact is not None}
    usual = {
        "period": None,
        "cohort": None,
        "focal_sex": "female",
        "gkp": False,
        "exact": True,
        "kin": [t.name for t in KIN_TYPES],
        "ages": list(range(question.rates.n_ages)),
    }
    given = [f"{name}={value!r}" for name, value in keywords.items() if name not in usual or value != usual[name]]
    if against != _MODEL:
        given.append("against=table" if against == "the table" else f"against={against!r}")
    causes = ", causes='causes.csv'" if question.rates.has_causes else ""
    return (
        f"import kinloss\n\nrates = kinloss.read_rates(mortality='rates.csv'{causes})\n"
        f"result = kinloss.validate(rates, {', '.join(given)})"
    )
