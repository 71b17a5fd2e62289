"""Draws of the rates against one DemoKin run, and sensitivities against one projection."""

import time
from pathlib import Path

import pandas as pd
from benchmarks.measuring import Rows, seconds
from benchmarks.peers import cases, demokin_seconds

import kinloss
from kin_inputs.rates import Rates
from kin_inputs.tidy import rates_table

DRAWS = 1000
_LOST = kinloss.Count("cumulative_deaths")


def with_counts(rates: Rates) -> Rates:
    """The rates, read again from the deaths and births that they give in their population, or among 100,000 an age."""
    table = rates_table(rates)
    keys, people = table[[key for key in ("year", "sex", "age") if key in table]], table.get("population", 1e5)
    exposure = pd.Series(people, table.index).clip(lower=1)
    return kinloss.read_rates(
        mortality=keys.assign(deaths=exposure * 2 * (1 - table.px) / (1 + table.px), exposure=exposure),
        fertility=keys.assign(births=exposure * table.fx, exposure=exposure),
        population=keys.assign(population=people) if rates.population is not None else None,
    )


def draws(folder: Path | None) -> Rows:
    """The case with most years and sexes, for all kin and ages, on every processor."""
    name, rates, periods = max(cases(folder), key=lambda case: case[1].survival.size)
    counted = with_counts(rates)
    kinloss.project(counted, period=periods, resample=2)
    start = time.perf_counter()
    kinloss.project(counted, period=periods, resample=DRAWS)
    ours, theirs = time.perf_counter() - start, demokin_seconds(rates, periods)
    return [
        ["Uncertain rates", f"{DRAWS:,} draws and the delta method, s", "One DemoKin run, s"],
        [f"`{name}`", f"{ours:.1f}", "not installed" if theirs is None else f"{theirs:.1f}"],
    ]


def sensitivities(folder: Path | None) -> Rows:
    """The result is the loss of any of the 14 kin types by age 80, which takes every line of the family."""
    rows, usa = (
        [["All the sensitivities of one result", "Mean, in projections", "Prevalence"]],
        kinloss.example("usa-2003"),
    )
    for name, rates, periods in (*cases(folder), ("usa-2003, with parity", kinloss.with_parity(usa, "usa"), [])):
        period = periods[-1:]

        def all_of(statistic: str, rates: Rates = rates, period: list[int] = period) -> object:
            found = kinloss.sensitivity(rates, _LOST, age=min(80, rates.n_ages - 1), statistic=statistic, period=period)
            return found.sensitivity, found.elasticity

        once, *ours = seconds(
            lambda r=rates, p=period: kinloss.project(r, period=p), lambda: all_of("mean"), lambda: all_of("prevalence")
        )
        rows.append([f"`{name}`", *(f"{taken / once:.1f}" for taken in ours)])
    return rows
