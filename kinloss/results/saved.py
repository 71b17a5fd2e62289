"""A folder that is known only by its files."""

from dataclasses import dataclass
from typing import NoReturn

from kin_inputs.errors import InputError
from kinloss.display.glance import Verdict
from kinloss.display.headline import Tabled
from kinloss.results.result import Tables
from kinloss.storage.record import Record


@dataclass(frozen=True, eq=False, repr=False)
class Saved(Tabled):
    """A folder's `tables`, by file name, and its `record`, which is run.json."""

    tables: Tables
    record: Record

    @property
    def verdict(self) -> Verdict:
        outcome = self.record.get("verdict")
        return Verdict(outcome, f"The verdict that was saved: {outcome}." if outcome else "")

    def figures(self, *, year: int | None = None, cohort: int | None = None) -> NoReturn:
        if self.record.get("result") == "Rates":
            raise InputError("This folder holds rates, and their figure is already there, as rates.png.")
        raise InputError("This folder holds tables only, so its figures can't be drawn. Repeat the run.")

    def plot(self) -> NoReturn:
        self.figures()

    def headline(self) -> NoReturn:
        if self.record.get("result") == "Rates":
            raise InputError("This folder holds rates, and no results. Its indicators.csv has their e0, TFR and R0.")
        raise InputError("This folder has no result.npz, from which a table for a paper is made. Repeat the run.")

    def __repr__(self) -> str:
        return f"<Saved {self.record.get('result')} of {self.record.get('name')!r}: {', '.join(self.tables)}>"
