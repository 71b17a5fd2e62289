"""Draws the tutorial's figure: python scripts/overview_figure.py docs/figures/overview.png"""

import sys

import kinloss
from kinloss.display.labels import kin_label
from kinloss.display.selection import select
from kinloss.plots import panels
from kinloss.plots.error_map import draw_map
from kinloss.plots.style import NotebookFigure


def main(path: str) -> None:
    result = kinloss.validate(kinloss.example("usa-2003"))
    chosen = select(result.question)
    figure = NotebookFigure(figsize=(12, 3.7), layout="constrained")
    means, counts, errors = figure.subplots(1, 3, width_ratios=(1, 1.1, 1.25))

    panels.means(means, result, chosen, "cousins")
    means.set(xlabel="Age of Focal", ylabel="Mean number of cousins lost")
    panels.distribution(counts, result, chosen, "cousins", 80)
    counts.set(xlabel="Cousins lost by age 80", ylabel="Probability", xlim=(-0.7, 14.5), xticks=range(0, 15, 2))
    for ax in (means, counts):
        ax.legend(frameon=False, fontsize=9)

    poisson = 100 * chosen.of(result.approximations.data.exact_error, approximation="poisson")
    rows = poisson.rename(kin="row").assign_coords(row=[kin_label(kin, result.question) for kin in chosen.groups])
    image = draw_map(errors, rows, result.approximations.tolerance)
    bar = figure.colorbar(image, ax=errors, location="bottom", aspect=30, pad=0.01, format="%g")
    bar.set_ticks([-10, -5, -2, -1, 1, 2, 5, 10])
    bar.set_label("Error in the share bereaved, percentage points", fontsize=9)
    errors.set_xlabel("Age of Focal")

    titles = ("The means agree", "But the counts aren't Poisson", "Where Poisson misleads")
    for ax, title in zip((means, counts, errors), titles, strict=True):
        ax.set_title(title, loc="left", fontweight="bold", fontsize=11)
        ax.spines[["top", "right"]].set_visible(False)
    errors.annotate("worst at\nany age", (1, 1), (34, 3), "axes fraction", "offset points", ha="right", fontsize=8.5)
    note = f"Curves fitted to the United States in 2003; both sexes; {result.simulation.families:,} simulated families."
    figure.text(0.005, 0.03, note, fontsize=9, color="#555555")
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    main(*sys.argv[1:])
