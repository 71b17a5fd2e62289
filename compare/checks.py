"""Many tests made into one verdict, by one rule for families, whole populations and bereavement."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from compare.likelihood import holm
from compare.power import cell_gap, pooled_gap
from kin_inputs.arrays import Floats
from kin_inputs.kin import SELECTED
from kin_inputs.rates import ALL

FALSE_ALARMS = 0.01
FEWEST_EVENTS = 10

AGREE, DISAGREE, TOO_RARE, STRUCTURAL = "agree", "disagree", "too rare", "structural"
MEAN, BY_AGE, AGE_MOMENTS, POOLED = "mean", "mean_by_age", ("mean_age", "sd_age"), "pooled_mean"
OF_MEANS = (MEAN, BY_AGE, *AGE_MOMENTS)  # the tests of a table of means. The others are of exact probabilities
CELL = ["kin", "branch", "sex_kin", "cause", "measure"]

# The shares of the false alarms. The few broadest pools get the most each, since they see the smallest errors.
_SHARES = {"cells": 0.5, "broad": 0.4, "narrow": 0.1}
_FIRST = ("year", "cohort", "what", *CELL, "stage", "age_focal", "age_kin", "count")
_WORST = ("branch", "sex_kin", "stage", "age_focal", "age_kin", "expected", "observed")


@dataclass(frozen=True, eq=False, repr=False)
class Checks:
    """Tests of the simulation against expected values. If those are right, any fails in under 1% of runs.

    Attributes
    ----------
    table
        A row for each test of one cell. `what` is ``mean``, ``mean_by_age`` (of kin), ``mean_age``, ``sd_age``,
        ``prevalence`` or ``distribution``. `detectable` is the relative error that this test alone would catch four
        times in five. `verdict` is ``agree``, ``disagree``, ``too rare`` if it would miss a doubled value, or
        ``structural`` if the value can't vary, like the children of a child. Only the first counts as passed.
        With stages, `stage` is that of the kin, and is empty where they are pooled.
    pooled
        The same for means added up over ages, and over branches, sexes and causes.
    required
        The relative error that the run was asked to be able to catch.
    suspects, diagnosis
        After a failure: the names of the usual mistakes that account for the expected values, and words on them.
    """

    table: pd.DataFrame
    against: str = "the matrix model"
    notes: tuple[str, ...] = ()
    pooled: pd.DataFrame = field(default_factory=pd.DataFrame)
    required: float | None = None
    suspects: tuple[str, ...] = ()
    diagnosis: str = ""

    @classmethod
    def of(
        cls,
        tests: Iterable[pd.DataFrame],
        against: str = "the matrix model",
        notes: Iterable[str] = (),
        pooled: pd.DataFrame | None = None,
    ) -> "Checks":
        """Judge tests with the columns of `CELL`, `expected`, `observed`, `standard_error`, `families` and `p`.

        More may raise `detectable`: those that `cell_gap` takes, and `rounding`, the leeway that `expected` was
        given. `pooled` comes from `compare.pooling`.
        """
        table = pd.concat(list(tests), ignore_index=True)
        if "stage" in table:
            table["stage"] = table.stage.fillna("")
        pools = pd.DataFrame() if pooled is None else pooled.copy()
        kinds = pd.Series(["cells"] * len(table) + list(pools.get("breadth", ())))
        counts = kinds.value_counts()
        weights = kinds.map({kind: _SHARES[str(kind)] / count for kind, count in counts.items()}).to_numpy()
        adjusted = holm(np.r_[table.p, pools.get("p", ())], weights)
        levels, n = FALSE_ALARMS * weights / weights.sum(), len(table)

        independent = table.worth.fillna(table.families) if "worth" in table else table.families
        enough = (table.expected * independent >= FEWEST_EVENTS) & (table.standard_error > 0)
        table = _judged(table, adjusted[:n], cell_gap(table, independent, levels[0]).where(enough))
        if len(pools):
            pools = _judged(pools, adjusted[n:], pooled_gap(pools, levels[n:]))
        first = [column for column in _FIRST if column in table]
        rest = [column for column in table if column not in (*first, "reach", "worth", "steady_error", "freedom")]
        return cls(table[first + rest], against, tuple(notes), pools)

    @property
    def agree(self) -> bool:
        """Whether no test failed. `verdict` also says whether any passed."""
        return not any((tests.verdict == DISAGREE).any() for tests in (self.table, self.pooled) if len(tests))

    @property
    def verdict(self) -> str:
        """``disagree`` if a test failed, ``too rare`` if none passed or `required` is not met, else ``agree``."""
        if not self.agree:
            return DISAGREE
        return AGREE if self.any_passed and self.sensitive_enough else TOO_RARE

    @property
    def any_passed(self) -> bool:
        """Whether a value that can vary was put to a real test, and passed."""
        tests = [self.of_means, self.pooled]
        return any(((one.verdict == AGREE) & (one.detectable <= 1)).any() for one in tests if len(one))

    @cached_property
    def of_means(self) -> pd.DataFrame:
        """The tests of the values in `against`, without any of our own exact probabilities beside them."""
        theirs = self.table[self.table.what.isin(OF_MEANS)] if "what" in self.table else self.table[:0]
        return theirs if len(theirs) else self.table

    def count(self, verdict: str) -> int:
        """The cells with this verdict."""
        return int((self.table.verdict == verdict).sum())

    @property
    def detectable(self) -> pd.DataFrame:
        """By kin, the relative error in a mean that would be caught four times in five.

        `throughout` is for an error in all the means of those kin, which the most precise test catches. `typical`
        is for an error confined to one cell, of median precision.
        """
        cells = self._varying.dropna(subset="detectable")
        columns = {
            "throughout": self.sharpest.set_index("kin").detectable,
            "typical": cells.groupby("kin", sort=False).detectable.median(),
        }
        return pd.DataFrame(columns)

    @cached_property
    def sharpest(self) -> pd.DataFrame:
        """For each kin, the test that would catch the smallest error in all their means."""
        cells = self._varying.dropna(subset="detectable")
        # Nearly everyone has a living mother at birth: such cells are precise, but say little about other ages.
        narrow = cells.standard_error**2 * cells.families < 0.25 * cells.expected
        tests = pd.concat([cells.assign(narrow=narrow), *[self.pooled.assign(narrow=False)][: len(self.pooled)]])
        best = tests.dropna(subset="detectable").sort_values(["narrow", "detectable"]).drop_duplicates("kin")
        return best.drop(columns="narrow").reset_index(drop=True)

    @property
    def untested(self) -> list[str]:
        """The kin whose means can vary, but were too rare for every test."""
        tested = set(self.sharpest.kin)
        return [kin for kin in self._varying.kin.unique() if kin not in tested]

    @property
    def sensitive_enough(self) -> bool:
        """Whether an error of the `required` size, in the means of any one kin, would have been caught."""
        if self.required is None:
            return True
        errors = self.sharpest.detectable
        return len(errors) > 0 and not self.untested and bool(errors.max() <= self.required)

    @property
    def growth_needed(self) -> float:
        """About how many times larger a run must be to meet `required`. It is infinite if none would."""
        assert self.required is not None
        best, cells = self.sharpest, self._varying
        fixed = (best.rounding / best.expected).fillna(0) if "rounding" in best else 0 * best.detectable
        if cells.empty or (fixed >= self.required).any():
            return np.inf
        # Errors fall as 1 / √n. For kin too rare to show their variance, take twice a Poisson's, at 6 errors.
        events = (cells.expected * cells.families)[cells.kin.isin(self.untested)].groupby(cells.kin).max()
        growth = [*((best.detectable - fixed) / (self.required - fixed)) ** 2, *(72 / self.required**2 / events)]
        return float(max(growth))

    @cached_property
    def _varying(self) -> pd.DataFrame:
        tests = self.of_means
        return tests[(tests.verdict != STRUCTURAL) & (tests.expected > 0) & ~tests.what.isin(AGE_MOMENTS)]

    @property
    def failures(self) -> pd.DataFrame:
        """The disagreeing cells by kin, cause and measure, worst first, with their ages and the worst one's values.

        Pooled means follow, where they fail and no single cell does.
        """
        failed = _worst_first(self.table)
        keys = ["kin", "cause", "measure"]
        cells = (
            failed.groupby(["what", *keys], sort=False)
            .agg(
                tests=("age_focal", "size"),
                first_age=("age_focal", "min"),
                last_age=("age_focal", "max"),
                **{name: (name, "first") for name in _WORST if name in failed},
            )
            .reset_index()
        )
        if self.pooled.empty:
            return cells
        pools = _worst_first(self.pooled).assign(what=POOLED, tests=1, age_focal=lambda rows: rows.last_age)
        known = set(cells.loc[cells.what == MEAN, keys].itertuples(index=False, name=None))
        new = np.array([key not in known for key in pools[keys].itertuples(index=False, name=None)], bool)
        # That all kin together fail is no news, once some of them have.
        new &= ~pools.kin.isin((ALL, SELECTED)).to_numpy() | (pools.kin.isin((ALL, SELECTED)).all() and not known)
        pools = pools[new].drop_duplicates(keys).reindex(columns=cells.columns)
        return pd.concat([one for one in (cells, pools) if len(one)] or [cells], ignore_index=True)

    def __repr__(self) -> str:
        counts = ", ".join(f"{self.count(v):,} {v}" for v in (AGREE, DISAGREE, TOO_RARE, STRUCTURAL))
        return f"<Checks against {self.against}: {self.verdict}. Cells: {counts}>"


def _judged(tests: pd.DataFrame, adjusted_p: Floats, gap: pd.Series) -> pd.DataFrame:
    """The one rule. `gap` is the difference that each test would catch."""
    leeway = tests.rounding.fillna(0) if "rounding" in tests else 0
    detectable = (gap + leeway) / tests.expected
    # A test that would pass a value twice too large is no test.
    detectable = detectable.where(detectable <= 1)
    certain = (tests.standard_error < 1e-9) & ((tests.observed - tests.expected).abs() <= 1e-12 * tests.expected)
    verdict = np.select(
        [adjusted_p <= FALSE_ALARMS, certain, detectable.isna()], [DISAGREE, STRUCTURAL, TOO_RARE], AGREE
    )
    return tests.assign(adjusted_p=adjusted_p, verdict=verdict, detectable=detectable.mask(certain))


def _worst_first(tests: pd.DataFrame) -> pd.DataFrame:
    failed = tests[tests.verdict == DISAGREE]
    size = (failed.observed - failed.expected).abs() / failed.standard_error
    return failed.assign(size=size).sort_values(["p", "size"], ascending=[True, False], kind="stable")
