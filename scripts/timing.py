"""Published against consistent timing, by kin. Prints the table of docs/timing.md and draws its figure."""

import argparse
from pathlib import Path

import kinloss
from kinloss.display.labels import loss_label
from kinloss.plots.style import new_figure, series

CASES = {
    "US 2003": ("usa-2003", {}),
    "Japan 1947": ("japan-1947", {"gkp": True}),
    "Transition": ("transition", {"period": 2000}),
}
KIN = ["parents", "grandparents", "great_grandparents", "siblings", "nieces_nephews", "aunts_uncles", "cousins"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--figure", type=Path, default=Path("docs/figures/timing.png"))
    figure, axes = new_figure(2, len(CASES), panel=(3.6, 2.7), sharex=True, sharey="row")
    cells: dict[str, list[str]] = {kin: [] for kin in KIN}
    for column, (title, (example, options)) in zip(axes.T, CASES.items(), strict=True):
        published, consistent = (
            kinloss.project(kinloss.example(example), timing=timing, **options).pooled().sel(cause="all").squeeze()
            for timing in ("published", "consistent")
        )
        gap = published - consistent
        for place, kin in enumerate(KIN):
            for ax, measure in zip(column, ("living", "cumulative_deaths"), strict=True):
                ax.plot(gap.age_focal, gap.sel(kin=kin, measure=measure), label=loss_label(kin), **series(place))
            at_30 = {"kin": kin, "measure": "living", "age_focal": 30}
            cells[kin].append(f"{float(published.sel(at_30)):.3f} / {float(consistent.sel(at_30)):.3f}")
        column[0].set_title(title)
    axes[0, 0].set_ylabel("Living: published − consistent")
    axes[1, 0].set_ylabel("Lost: published − consistent")
    figure.supxlabel("Age of Focal", fontsize="medium")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(parser.parse_args().figure, dpi=100)

    print(f"| Kin | {' | '.join(CASES)} |\n|{'---|' * (len(CASES) + 1)}")
    for kin, row in cells.items():
        print(f"| {kin} | {' | '.join(row)} |")


if __name__ == "__main__":
    main()
