"""A methods paragraph for a paper, and the code that repeats a run."""

from typing import Any

from compare.advice import REACHED
from compare.checks import AGREE, DISAGREE, FALSE_ALARMS, STRUCTURAL, TOO_RARE, Checks
from kin_inputs.kin import KIN_TYPES
from kin_inputs.rates import NO_MALE_FERTILITY
from kin_inputs.tidy import input_tables
from kinloss import __version__
from kinloss.display.labels import listed
from kinloss.report.inputs import TIMINGS, kin_words, parent_age_words, seed_words, span, time_words
from kinloss.results.result import STAGE_INPUTS
from kinloss.results.validation import Validation

REFERENCES = (
    "Caswell, H. (2019). The formal demography of kinship: A matrix formulation. Demographic Research 41(24): 679–712.",
    "Caswell, H., Margolis, R. and Verdery, A. M. (2023). The formal demography of kinship V: Kin loss, "
    "bereavement, and causes of death. Demographic Research 49(41).",
)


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
        f"Results are for a {question.focal_sex} Focal who is alive at age{'s' * (len(question.age_labels) > 1)} "
        f"{span(question.age_labels)}, and cover {kin_words(question)}.",
        f"Parents' ages at a birth were {parent_age_words(question)}, and {TIMINGS[question.timing]}.",
    ]
    sentences += [note for note in rates.notes if note.startswith("Scenario") or note == NO_MALE_FERTILITY]
    if rates.stages:
        known = "by age alone (Caswell 2020)" if question.timing == "published" else "by the history that led to it"
        sentences.append(
            f"People were also classified by {'parity' if rates.stages.parity else 'stage'} "
            f"({listed(rates.stages.names)}), and an ancestor who had a birth was known {known}."
        )
    if rates.changing:
        sentences.append("The first year's rates held before it, and the last year's after it.")
    if question.gkp:
        sentences.append(
            "Female kin were scaled to both sexes by the factors of Goodman, Keyfitz and Pullum, and the "
            "simulation gave men the rates of women."
        )
    elif len(rates.sexes) == 1:
        sentences.append("Only female kin in the female line are counted.")
    return sentences


def _simulation(result: Validation) -> list[str]:
    sentences = result.simulation.methods(f"{result.simulation.lives:,} lives; {seed_words(result)}")
    if result.exact:
        sentences.append("Exact distributions came from the generating functions of the model's branching process.")
    return sentences


def _tests(result: Validation) -> list[str]:
    checks = result.means
    source = "the model's" if checks.against == Checks.against else f"those in {checks.against}"
    verdicts = [*checks.table.verdict.tolist(), *checks.pooled.get("verdict", ())]
    passed, failed, rare, certain = map(verdicts.count, (AGREE, DISAGREE, TOO_RARE, STRUCTURAL))
    pooled = (
        "Sums of the means over ages, branches, sexes and causes were tested by Student's t, with their covariances."
    )
    return [
        result.simulation.test_methods(source, result.exact is not None),
        *[pooled] * bool(len(checks.pooled)),
        f"Holm's correction held the chance of any false alarm among the {len(verdicts):,} tests to "
        f"{FALSE_ALARMS:.0%}: {f'{failed:,}' if failed else 'none'} failed, {passed:,} passed, {rare:,} were too weak "
        f"to catch a doubled value, and {certain:,} were of values that cannot vary.",
    ]


def _grades(result: Validation) -> list[str]:
    question, points = result.question, 100 * result.approximations.tolerance
    ancestors = any(question.most(types) for types in question.groups.values())
    variance = "exact" if result.approximations.is_exact else "simulated"
    over = [f"ages that {REACHED:.0%} of newborns reach", *["causes"] * question.rates.has_causes]
    over += ["years" if question.periods else "cohorts"] * (question.n_views > 1)
    within = f"within {points:g} percentage point{'s' * (points != 1)}"
    if result.approximations.is_exact:
        rule = f"it was {within} of the exact probability for all {listed(over)}"
    else:
        rule = (
            "the 99% intervals for its error against the simulation (Clopper and Pearson's, made simultaneous over "
            f"{listed(over)} by Bonferroni's rule) all lay {within}, to fail if any lay wholly outside, and "
            "otherwise to be undecided"
        )
    return [
        "The probability of at least one death was approximated from the model's means by a Poisson distribution, "
        f"{'a binomial for ancestors, ' * ancestors}and a negative binomial with the "
        f"{variance} variance (or the Poisson, where that is no more than the mean).",
        f"An approximation was taken to hold for a group of kin if {rule}.",
    ]


def python_code(result: Validation) -> str | None:
    """Code that repeats the run from the rates in its output folder. No one call repeats a merged run."""
    question, simulation, against = result.question, result.simulation, result.means.against
    if (sampling := simulation.repeat_keywords) is None:
        return None
    keywords: dict[str, Any] = sampling | {name: one for name, one in question.options.items() if name not in sampling}
    keywords |= {"tolerance": result.approximations.tolerance, "exact": result.exact is not None}
    keywords |= {"require": result.means.required} if result.means.required else {}
    usual = {
        "period": None,
        "cohort": None,
        "focal_sex": "female",
        "gkp": False,
        "exact": True,
        "kin": [t.name for t in KIN_TYPES],
        "ages": list(question.rates.age_labels),
    }
    given = [f"{name}={value!r}" for name, value in keywords.items() if name not in usual or value != usual[name]]
    if result.observed:
        return None  # the observations are not in the folder
    if result.gap:
        given.append("explain_gap=True")
    if against != Checks.against:
        given.append("against=table" if against == "the table" else f"against={against!r}")
    files = ", causes='causes.csv'" * question.rates.has_causes
    files += ", population='rates.csv'" * (question.rates.population is not None)
    staged = input_tables(question.rates).keys() & STAGE_INPUTS
    files += "".join(f", {name}='{name}.csv'" for name in sorted(staged))
    files += f", step={question.rates.step}" * (question.rates.step > 1)
    return (
        f"import kinloss\n\nrates = kinloss.read_rates(mortality='rates.csv'{files})\n"
        f"result = kinloss.validate(rates, {', '.join(given)})"
    )
