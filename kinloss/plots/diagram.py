"""The kinship diagram: Focal's relatives by generation, with their expected numbers."""

from textwrap import fill
from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

from kin_inputs.answers.means import Means
from kin_inputs.errors import InputError
from kin_inputs.kin import KinType
from kin_inputs.rates import ALL
from kinloss.display.labels import kin_label
from kinloss.display.selection import select, select_age
from kinloss.plots.style import COLOURS, new_figure, text

_FOCAL = KinType(0, 0)
_WIDTH, _HEIGHT = 0.86, 0.7  # of a box, where boxes are 1 apart
_ACROSS = 5  # boxes in a row of the kin who have no place in the tree


def kinship_diagram(
    result: Any,
    *,
    age: int | None = None,
    measure: str = "living",
    cause: str = ALL,
    year: int | None = None,
    cohort: int | None = None,
) -> Figure:
    """Mean numbers of each type of kin at one `age` of Focal, after Caswell (2019, Figure 1).

    `result` comes from `project`, `simulate` or `validate`. Older branches are on the left. Partners, in-laws,
    step-kin, and full and half siblings are in rows below the tree.
    """
    means = getattr(result, "projection", result)
    if not isinstance(means, Means):
        raise InputError(f"A kinship diagram needs the result of project, simulate or validate, not {result!r}.")
    question = means.question
    chosen = select(question, measure=measure, cause=cause, year=year, cohort=cohort)
    age = select_age(question, age, question.age_labels)
    numbers = chosen.of((means.kin if cause == ALL else means.by_cause)[measure], age_focal=age).sum("sex_kin")
    values = dict(zip(question.types, map(float, numbers.values), strict=True))

    # Relatives who weren't asked for are drawn empty, where they join others to Focal.
    shown = {_FOCAL}
    for kin in values:
        while kin not in shown and not kin.relation:
            shown.add(kin)
            kin = _towards_focal(kin)
    places, apart = {kin: _place(kin) for kin in shown}, [kin for kin in values if kin.relation]
    top = min(y for _, y in places.values()) - 1.3
    for n, kin in enumerate(apart):
        row, column = divmod(n, _ACROSS)
        places[kin] = column - (min(len(apart) - row * _ACROSS, _ACROSS) - 1) / 2, top - row
    xs, ys = zip(*places.values(), strict=True)
    half = max(max(map(abs, xs)), 2) + 0.5
    figure, axes = new_figure(panel=(3.2 * half, 0.88 * (max(ys) - min(ys) + 1) + 0.9))
    ax = axes[0, 0]
    ax.set(xlim=(-half, half), ylim=(min(ys) - 0.5, max(ys) + 0.5))
    ax.set_axis_off()
    for kin in sorted(places.keys() - {_FOCAL}):
        x, y = places[kin]
        if not kin.relation:
            to_x, to_y = places[_towards_focal(kin)]
            middle = (y + to_y) / 2
            ax.plot([x, x, to_x, to_x], [y, middle, middle, to_y], color="#777777", linewidth=1, zorder=1)
        label = fill(kin_label(kin.name, question), 19)
        if kin in values:
            strength = 0.05 + 0.4 * values[kin] / (max(values.values()) or 1)
            _box(ax, x, y, tuple(1 - strength * (1 - part) for part in to_rgb(COLOURS[0])))
            ax.text(x, y + 0.13, label, ha="center", va="center", fontsize=8, linespacing=1.1)
            ax.text(x, y - 0.2, _number(values[kin]), ha="center", va="center", fontsize=12, fontweight="bold")
        else:
            _box(ax, x, y, "white", linestyle=":")
            ax.text(x, y, label, ha="center", va="center", fontsize=8.5, color="#666666")
    _box(ax, 0, 0, "#222222")
    ax.text(0, 0, f"Focal\naged {age}", ha="center", va="center", color="white", fontweight="bold")
    total = sum(values[kin] for kin in [*question.groups.values()][-1])
    figure.suptitle(text(chosen.title(f"Mean numbers of kin: {_number(total)} in all")), fontsize=11, wrap=True)
    if any(kin.branch for kin in shown):
        note = "Older siblings were born before Focal, and older aunts and uncles before her parent.\n"
        note += "Their descendants form the older branch, whatever their own ages."
        figure.supxlabel(note, fontsize=8, color="#555555")
    return figure


def _number(value: float) -> str:
    return f"{value:.2f}" if value >= 0.01 or value == 0 else "<0.01"


def _place(kin: KinType) -> tuple[float, float]:
    return {"older": -kin.up, "younger": kin.up, "": 0}[kin.branch], kin.up - kin.down


def _towards_focal(kin: KinType) -> KinType:
    if kin.is_ancestor:
        return KinType(kin.up - 1, 0)
    return KinType(kin.up, kin.down - 1, kin.branch if kin.down > 1 else "")


def _box(ax: Axes, x: float, y: float, colour: Any, **style: Any) -> None:
    corner, rounded = (x - _WIDTH / 2, y - _HEIGHT / 2), "round,pad=0,rounding_size=0.05"
    edge: dict[str, Any] = {"edgecolor": "#555555", "linewidth": 0.8, "zorder": 2, "mutation_aspect": 1.8}
    ax.add_patch(FancyBboxPatch(corner, _WIDTH, _HEIGHT, rounded, facecolor=colour, **edge, **style))
