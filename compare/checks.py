"""Many tests made into one verdict."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from compare.likelihood import holm

FALSE_ALARMS = 0.01
POWER = 0.8
FEWEST_EVENTS = 10

AGREE, DISAGREE, TOO_RARE = "agree", "disagree", "too rare"
CELL = ["kin", "branch", "sex_kin", "cause", "measure"]


@dataclass(frozen=True, eq=False, repr=False)
class Checks:
    """Tests of the simulation against expected values. If those are right, any fails in under 1% of runs.

    `table` has a row for each test. `what` is ``mean``, ``prevalence`` or ``distribution``. `verdict` is
    ``agree``, ``disagree`` or ``too rare``: fewer than 10 events were expected, so that passing means little.
    `detectable` is the relative error that this test alone would catch four times in five. With stages,
    `stage` is that of the kin in a test of a mean, and is empty where they are pooled.
    """

    table: pd.DataFrame
    against: str = "the matrix model"
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, tests: Iterable[pd.DataFrame], against: str = "the matrix model", notes: Iterable[str] = ()
    ) -> "Checks":
        """Judge tests with the columns of `CELL`, `expected`, `observed`, `standard_error`, `families` and `p`.

        Two more may raise `detectable`: `least_gap`, the smallest difference that another test behind `p` would
        catch, and `rounding`, the leeway that `expected` was given.
        """
        table = pd.concat(list(tests), ignore_index=True)
        if "stage" in table:
            table["stage"] = table.stage.fillna("")
        table["adjusted_p"] = holm(table.p.to_numpy())
        events = table.expected * table.families
        rare = (events > 0) & (events < FEWEST_EVENTS)
        table["verdict"] = np.select([table.adjusted_p <= FALSE_ALARMS, rare], [DISAGREE, TOO_RARE], AGREE)
        # At z errors L is about z² / 2, and the first of m tests fails when 2 exp(−L) m is below FALSE_ALARMS.
        # A gap that is ndtri(POWER) errors beyond that z is seen beyond it with the chance POWER.
        needed = np.sqrt(2 * np.log(2 * len(table) / FALSE_ALARMS)) + ndtri(POWER)
        gap = np.maximum(needed * table.standard_error, table.pop("least_gap") if "least_gap" in table else 0)
        leeway = table.pop("rounding").fillna(0) if "rounding" in table else 0
        varies = (events >= FEWEST_EVENTS) & (table.standard_error > 0)
        table["detectable"] = ((gap + leeway) / table.expected).where(varies)
        first = [c for c in ("year", "cohort", "what", *CELL, "stage", "age_focal", "count") if c in table]
        return cls(table[first + [c for c in table if c not in first]], against, tuple(notes))

    @property
    def agree(self) -> bool:
        """Whether no test failed."""
        return self.count(DISAGREE) == 0

    @property
    def verdict(self) -> str:
        """``agree``, ``disagree``, or ``too rare`` if no mean that varies could be tested."""
        if not self.agree:
            return DISAGREE
        means = self.table[self.table.what == "mean"] if "what" in self.table else self.table[:0]
        tests = means if len(means) else self.table
        return TOO_RARE if (tests.verdict == TOO_RARE).any() and tests.detectable.isna().all() else AGREE

    def count(self, verdict: str) -> int:
        return int((self.table.verdict == verdict).sum())

    @property
    def detectable(self) -> pd.DataFrame:
        """By kin, the relative error in a mean that would be caught.

        `throughout` is for an error at every age, which the most precise test catches. `typical` is for an
        error confined to one cell, of median precision.
        """
        means = self.table[self.table.what == "mean"].dropna(subset="detectable")
        # Nearly everyone has a living mother at birth: such cells are precise, but say little about other ages.
        informative = means[means.standard_error**2 * means.families >= 0.25 * means.expected]
        columns = {
            "throughout": informative.groupby("kin", sort=False).detectable.min(),
            "typical": means.groupby("kin", sort=False).detectable.median(),
        }
        return pd.DataFrame(columns)

    @property
    def failures(self) -> pd.DataFrame:
        """The disagreeing cells by kin, cause and measure, worst first, with their ages and the worst one's values."""
        failed = self.table[self.table.verdict == DISAGREE]
        size = (failed.observed - failed.expected).abs() / failed.standard_error
        failed = failed.assign(size=size).sort_values(["p", "size"], ascending=[True, False], kind="stable")
        worst = [name for name in ("branch", "sex_kin", "stage", "age_focal", "expected", "observed") if name in failed]
        return (
            failed.groupby(["what", "kin", "cause", "measure"], sort=False)
            .agg(
                tests=("age_focal", "size"),
                first_age=("age_focal", "min"),
                last_age=("age_focal", "max"),
                **{name: (name, "first") for name in worst},
            )
            .reset_index()
        )

    def __repr__(self) -> str:
        counts = ", ".join(f"{self.count(v):,} {v}" for v in (AGREE, DISAGREE, TOO_RARE))
        return f"<Checks against {self.against}: {counts}>"
