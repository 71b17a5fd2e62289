"""One simulated family, as life lines along Focal's life."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from kin_inputs.errors import InputError, whole_number
from kin_inputs.kin import kin_types
from kin_inputs.question import Question
from kinloss.display.labels import kin_label
from kinloss.display.selection import select, select_age, source
from kinloss.plots.style import COLOURS, Look, new_figure, text
from microsim.simulation import Simulation

_ROW, _TALLEST = 0.135, 24  # inches
_LINES: dict[str, Any] = {"female": "-", "male": (0, (4, 1))}
# How a life is drawn, by how it stands at Focal's age: the key's words, the colour, and the mark at its end.
_FATES = {
    "earlier": ("died before Focal's birth", "#8c8c8c", "|"),
    "lost": ("died in Focal's lifetime, by age {age}", COLOURS[1], "X"),
    "living": ("living when Focal is {age}", COLOURS[0], "|"),
}


def family(
    result: Any, *, number: int = 0, age: int | None = None, year: int | None = None, cohort: int | None = None
) -> Figure:
    """The lives of one family's members, each ending in its cause of death and age at death.

    `result` comes from `simulate` or `validate`, and `number` counts its families from 0. Kin born by Focal's
    `age` are drawn, in one colour if they are then living, another if she has lost them, and a third if
    they died before her birth.
    """
    simulation = getattr(result, "simulation", result)
    if not isinstance(simulation, Simulation):
        raise InputError(f"A picture of a family needs the result of simulate or validate, not {result!r}.")
    question = simulation.question
    when, age = select(question, year=year, cohort=cohort).when, select_age(question, age, question.age_labels)
    people = _members(simulation, whole_number("number", number, 0), age, when)
    groups = {"Focal": people[:0]} | dict(list(people.groupby("label", sort=False)))
    rows = len(people) + len(groups) + 1
    row_height = min(_ROW, _TALLEST / rows)

    figure, axes = new_figure(panel=(9, max(rows * row_height, 1) + 1.8))
    ax, row, middles = axes[0, 0], 0, []
    ax.axvspan(0, age, color="black", alpha=0.05, linewidth=0)
    ax.plot([0, age], [0, 0], color="black", linewidth=3, marker=">", markevery=[1], solid_capstyle="butt")
    for members in groups.values():
        for place, person in enumerate(members.itertuples()):
            _life(ax, row + place, person, age, question.rates.has_causes, fontsize=52 * row_height)
        size = max(len(members), 1)
        middles.append(row + (size - 1) / 2)
        ax.axhline(row + size, color="#dddddd", linewidth=0.6)
        row += size + 1
    first, last = min([0, *people.birth]), max([age, *people.death])
    ax.set(xlim=(first - 2, last + 0.24 * (last - first) + 2), ylim=(row - 1, -1.2))
    ax.set_xlabel("Years since Focal's birth")
    ax.set_yticks(middles, list(groups), fontsize=9)
    ax.tick_params(axis="y", length=0)
    ax.grid(axis="y", visible=False)
    ax.spines["left"].set_visible(False)

    lost, living = people.death.between(0, age - 1).sum(), (people.death >= age).sum()
    title = f"One simulated family: at {age}, Focal has lost {lost} of these kin and has {living} living"
    figure.suptitle(
        text(f"{title}\nFamily {number} of seed {simulation.seed} · {source(question, when)}"), fontsize=11, wrap=True
    )
    keys = [Line2D([], [], color="#444444", linestyle=_LINES[sex], label=sex) for sex in question.sexes]
    keys += [Line2D([], [], color=c, marker=end, label=words.format(age=age)) for words, c, end in _FATES.values()]
    key = f"Each life ends in its {'cause and ' * question.rates.has_causes}age at death"
    figure.legend(handles=keys, title=key, loc="outside lower center", ncols=5, frameon=False, fontsize=8.5)
    return figure


def _members(simulation: Simulation, number: int, age: int, when: dict[str, int]) -> pd.DataFrame:
    """The family's kin of the types asked for, the oldest generation first, with each one's `label`."""
    question: Question = simulation.question
    people = simulation.people(number + 1)
    keep = (people.family == number) & (people.birth <= age)
    for dim, year in (when | ({"cohort": when["year"] - age} if "year" in when else {})).items():
        keep &= people[dim] == year
    people = people[keep]
    names = (people.branch + "_" + people.kin).str.lstrip("_")
    people = people[names.isin([t.name for t in question.types])]
    types = [kin_types(kin)[0] for kin in people.kin]
    return people.assign(
        label=[kin_label(kin, question) for kin in people.kin],
        generation=[t.down - t.up for t in types],
        distance=[t.degree for t in types],
    ).sort_values(["generation", "distance", "birth"])


def _life(ax: Axes, row: int, person: Any, age: int, has_causes: bool, fontsize: float) -> None:
    fate, end = "earlier" if person.death < 0 else "lost" if person.death < age else "living", person.death + 0.5
    _, colour, mark = _FATES[fate]
    ax.plot([person.birth, end], [row, row], color=colour, linestyle=_LINES[person.sex], linewidth=1.3)
    ax.plot(end, row, marker=mark, color=colour, markersize=0.8 * fontsize, markeredgewidth=0.8)
    cause = f"{person.cause[:28]}, " if has_causes else ""
    style: Look = {"va": "center", "fontsize": fontsize, "color": "black" if fate == "lost" else "#666666"}
    ax.annotate(text(f"{cause}{person.age_at_death}"), (end, row), (5, 0), textcoords="offset points", **style)
