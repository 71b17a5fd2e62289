"""How often 95% intervals from a town's counts hold the truth, by draws and by the delta method.

The true rates are the US example's. A town is their stable population, and its counts are one year's deaths, by
cause, and births, in the age groups 0, 1-4, 5-9, …, 85+. Each set of counts is read as a user's files are, so the
error includes that of splitting the groups. Prints the table of docs/uncertainty.md.
"""

import argparse
import sys

import numpy as np
import pandas as pd
from scipy.special import ndtri

import kinloss
from kin_inputs.question import ask
from kin_inputs.rates import Rates
from kin_inputs.readers.labels import age_label
from kinloss.uncertainty.quantiles import Spread
from kinloss.uncertainty.sensitivities import variances_of
from matrix_model.adjoint.slopes import Adjoint
from matrix_model.parents import stable_population

STARTS = np.array([0, 1, *range(5, 90, 5)])
RESULTS = {
    "Living sisters at 30, mean": (kinloss.Count("living", kin="siblings"), "mean", 0, 30),
    "Lost her mother by 50": (kinloss.Count("cumulative_deaths", kin="parents"), "prevalence", 0, 50),
    "Lost her mother to cancer by 50": (
        kinloss.Count("cumulative_deaths", kin="parents", cause="cancer"),
        "prevalence",
        0,
        50,
    ),
}


def expected_counts(rates: Rates, women: int) -> pd.DataFrame:
    """Person-years, deaths, deaths from cancer and births in each age group."""
    starting, survival = stable_population(rates)[0, : rates.n_ages], rates.survival[0, 0]
    deaths, lived = starting * (1 - survival), starting * (1 + survival) / 2
    single = {"exposure": lived, "deaths": deaths, "births": lived * rates.fertility[0, 0]}
    single["cancer"] = deaths * rates.cause_shares[0, 0, :, rates.causes.index("cancer")]
    table = pd.DataFrame({name: np.add.reduceat(one, STARTS) * women / lived.sum() for name, one in single.items()})
    return table.assign(age=list(map(age_label, STARTS, [*STARTS[1:], np.inf])), sex="female")


def observed(expected: pd.DataFrame, generator: np.random.Generator) -> Rates:
    deaths = generator.poisson(expected.deaths)
    cancer = generator.binomial(deaths, expected.cancer / expected.deaths)
    keys = expected[["sex", "age"]]
    return kinloss.read_rates(
        mortality=keys.assign(deaths=deaths, exposure=expected.exposure),
        fertility=keys.assign(births=generator.poisson(expected.births), exposure=expected.exposure)[
            expected.births > 0
        ],
        causes=pd.concat(
            [keys.assign(cause="cancer", deaths=cancer), keys.assign(cause="other", deaths=deaths - cancer)]
        ),
    )


def values(rates: Rates) -> np.ndarray:
    adjoint = Adjoint(ask(rates))
    return np.array([adjoint.value(*result) for result in RESULTS.values()])


def covered(rates: Rates, truth: np.ndarray, draws: int, seed: int) -> np.ndarray:
    """(draws or delta, result)."""
    spread = Spread(0.95, draws)
    for drawn in kinloss.resample(rates, draws, seed=seed):
        spread.add(values(drawn))
    ends, adjoint = spread.summary(), Adjoint(ask(rates))
    slopes = [adjoint.slopes(*result) for result in RESULTS.values()]
    half = ndtri(0.975) * np.sqrt([sum(variances_of(one).values()) for one in slopes])
    error = np.abs([one.value for one in slopes] - truth)
    return np.array([(ends["low"] <= truth) & (truth <= ends["high"]), error <= half])


def one_town(
    expected: pd.DataFrame, truth: np.ndarray, draws: int, seed: int, generator: np.random.Generator
) -> np.ndarray:
    """Counts so small that they give no rates, or no draws, have no interval that could hold the truth."""
    try:
        return covered(observed(expected, generator), truth, draws, seed)
    except kinloss.InputError as error:
        print(error, file=sys.stderr)
        return np.zeros((2, len(RESULTS)), bool)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--women", type=int, nargs="+", default=[25_000, 5_000, 1_000, 250], help="the towns' sizes")
    parser.add_argument("--towns", type=int, default=500)
    parser.add_argument("--draws", type=int, default=39)
    options = parser.parse_args()
    rates = kinloss.example("usa-2003").one_sex()
    truth = values(rates)
    print(f"Draws / delta method, %. Chance alone moves each by ±{196 * (0.95 * 0.05 / options.towns) ** 0.5:.1f}.")
    print(f"| Women | Deaths | Births | {' | '.join(RESULTS)} |\n{'|---' * (3 + len(RESULTS))}|")
    for women in options.women:
        expected, generator = expected_counts(rates, women), np.random.default_rng(women)
        found = [one_town(expected, truth, options.draws, seed, generator) for seed in range(options.towns)]
        cells = [f"{by_draws:.1f} / {by_delta:.1f}" for by_draws, by_delta in 100 * np.mean(found, axis=0).T]
        sizes = (women, expected.deaths.sum(), expected.births.sum())
        print(f"| {' | '.join([*(f'{size:,.0f}' for size in sizes), *cells])} |", flush=True)


if __name__ == "__main__":
    main()
