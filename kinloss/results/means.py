"""What the results of `project` and `simulate` share."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from kin_inputs.answers import means as plain
from kin_inputs.rates import ALL
from kinloss.display.glance import Block, kin_block
from kinloss.display.notebook import few_ages, html_table
from kinloss.results.by_kin import ByKin

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Means(plain.Means, ByKin):
    def overview(self) -> list[Block]:
        pooled = self.pooled().sel(cause=ALL)
        columns = {"living at": pooled.sel(measure="living"), "lost by": pooled.sel(measure="cumulative_deaths")}
        return [
            kin_block(
                self.question,
                "The mean number of kin living at each age of Focal, and lost since birth",
                columns,
                "{:.3f}",
            )
        ]

    def figures(self, *, year: int | None = None, cohort: int | None = None) -> "dict[str, Figure]":
        diagram = self.plot.kinship_diagram(year=year, cohort=cohort)
        return super().figures(year=year, cohort=cohort) | {"kinship_diagram": diagram}

    def _repr_html_(self) -> str:
        shown = self.pooled().sel(cause=ALL, measure=["living", "cumulative_deaths"], drop=True)
        table = few_ages(shown).to_series().unstack(["measure", "age_focal"], sort=False)
        title = f"{type(self).__name__} of {self.question.rates.name}: mean numbers of kin"
        return html_table(title, table, "Every age, sex and cause is in .kin, .by_cause and .table().")
