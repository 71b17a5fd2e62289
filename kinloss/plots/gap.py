"""The parts of the gap between the published model and a population."""

from typing import Any

from matplotlib.figure import Figure

from compare.gap import SAMPLING_ERROR, STATISTICS, Gap
from kin_inputs.errors import InputError, choice
from kin_inputs.question import MEASURES
from kin_inputs.rates import ALL
from kinloss.display.labels import count_label, kin_label
from kinloss.display.selection import source
from kinloss.plots.style import new_figure, series, text


def gap_figure(gap: Gap, statistic: str, measure: str, cause: str, **labels: Any) -> Figure:
    """A line for each part, in a band of two standard errors. By default, the last period or cohort."""
    question = gap.question
    causes = (ALL,) if measure == "living" else question.causes
    data = gap.data.sel(
        statistic=choice("statistic", statistic, STATISTICS),
        measure=choice("measure", measure, MEASURES),
        cause=choice("cause", cause, causes),
    )
    asked = labels.pop("kin", question.groups)
    kin = [choice("kin", name, question.groups) for name in ([asked] if isinstance(asked, str) else asked)]
    years = question.periods or question.cohorts
    view = {dim: labels.pop(dim, years[-1]) for dim in question.view_dims}
    if labels or not set(view.values()) <= set(years):
        raise InputError(f"There is no gap for {labels or view}. Choose by kin, or by a year or cohort simulated.")
    scale, unit = (100, ", points") if statistic == "prevalence" else (1, "")
    rows = 1 + (len(kin) > 3) + (len(kin) - 1) // 8
    columns = -(-len(kin) // rows)
    figure, axes = new_figure(rows, columns, panel=(max(3.2, 6.4 / columns), 2.4 + 1.4 / rows))
    for ax, name in zip(axes.flat, kin, strict=False):
        one = data.sel(view).sel(kin=name) * scale
        ax.plot(one.age_focal, one.population - one.published, color="black", linewidth=2, label="whole gap")
        for place, part in enumerate(one.part.values):
            middle, error = one.difference.sel(part=part), one.difference_se.sel(part=part)
            style = (
                {"color": "#999999", "linestyle": ":"} if part == SAMPLING_ERROR else series(place + 2 * (place > 5))
            )
            ax.plot(one.age_focal, middle, linewidth=1.2, label=part.replace("_", " "), **style)
            ax.fill_between(
                one.age_focal, middle - 2 * error, middle + 2 * error, color=style["color"], alpha=0.15, lw=0
            )
        ax.set(title=kin_label(name, question), xlabel="Age of Focal")
    for ax in axes.flat[len(kin) :]:
        ax.remove()
    what = "share with at least one" if statistic == "prevalence" else statistic
    title = f"The gap in the {what}, and its parts (bands: ± 2 SE)"
    figure.suptitle(text(f"{title}\n{count_label(measure, cause)} · {source(question, view)}"), fontsize=11, wrap=True)
    figure.supylabel(f"Population less published{unit}", fontsize="medium")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure
