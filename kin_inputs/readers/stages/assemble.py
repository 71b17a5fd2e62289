"""Rates with parity, other stages or longer steps, from files or added to rates by age."""

from collections.abc import Callable, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd

from kin_inputs import limits
from kin_inputs.arrays import Floats
from kin_inputs.errors import InputError, whole_number
from kin_inputs.rates import Rates, checked_rates
from kin_inputs.readers.fertility import ANY_SEX, MEASURES
from kin_inputs.readers.notes import IMPORTANT, some_of
from kin_inputs.readers.options import FileOptions, Options, checked
from kin_inputs.readers.stages.gathering import StageGatherer
from kin_inputs.readers.stages.move_files import named_in, read_birth_stages, read_moves
from kin_inputs.readers.stages.moves import add_stages
from kin_inputs.readers.stages.parity import add_parity, own_fertility
from kin_inputs.readers.stages.parity_files import read_parity
from kin_inputs.readers.stages.steps import in_whole_steps
from kin_inputs.stages import checked_names, parity_names
from kin_inputs.stagewise import stacked_causes

Attributes = dict[str, Any]  # the keywords of `Rates`
Reader = Callable[..., Attributes]  # of rates by age, from a gatherer and the inputs of `read_rates`

_NOT_BOTH = "--parity can't go with --stages or --birth-stages: a model has one kind of stage. Leave one out."


def with_parity(rates: Rates, parity: object, **options: Unpack[FileOptions]) -> Rates:
    """Give births a pattern by parity, keeping the rates by age.

    `parity` is ``"sweden"``, ``"usa"``, a path, a DataFrame or an array (age, parity) of chances.
    The options say how to read it, as for `read_rates`.

    Notes
    -----
    A tidy file may also have conditional rates as parity and rate, or order with asfr or births. Births by order need
    fertility by age, or exposures in a second file. Sons count towards parity, even in a one-sex model.

    A pattern that can't reach the given fertility is refused, with the year, sex and age. After the last year of the
    rates it is the chances by parity that are held, so fertility by age can drift a little. The GKP factors need a son
    for every daughter, so with parity they need a female share of 0.5.
    """
    gatherer = _gatherer_for(rates, options)
    file = read_parity(parity, gatherer)
    return add_parity(_by_age(rates, gatherer), file, {})


def with_stages(
    rates: Rates, stages: object = None, birth_stages: object = None, **options: Unpack[FileOptions]
) -> Rates:
    """Give rates by age some stages, all with those rates unless the moves have death among their destinations.

    `stages` and `birth_stages` are paths or DataFrames. The options say how to read them, as for `read_rates`.

    Notes
    -----
    The chances of a move are given survival, and may also be by sex and year. They may have a column each, headed
    ``healthy_to_disabled`` or ``HU``. Survival follows the move, so not every file with deaths can be reproduced
    exactly, and a note gives the ages at which it isn't. A man's child takes a stage as that year's births do.
    The GKP factors are refused with inherited stages.
    """
    if stages is None and birth_stages is None:
        raise InputError("Give stages, the moves between them, or birth_stages, the stages of newborns.")
    gatherer = _gatherer_for(rates, options)
    moves, births, names, notes = _stage_files(stages, birth_stages, gatherer)
    return add_stages(_by_age(rates, gatherer), names, moves, births, {}, notes)


def read_staged(
    read: Reader,
    inputs: dict[str, Any],
    options: Options,
    parity: object,
    stages: object,
    birth_stages: object,
    step: int,
) -> Rates:
    """What `read_rates` does when it is given parity, stages or a step."""
    gatherer = StageGatherer(options, whole_number("--step", step, 1, limits.MAX_STEP))
    if parity is not None:
        if stages is not None or birth_stages is not None:
            raise InputError(_NOT_BOTH)
        return _read_with_parity(read, inputs, gatherer, parity)
    if stages is None and birth_stages is None:
        return _each_stage(read, inputs, gatherer, ())[0]
    moves, births, names, notes = _stage_files(stages, birth_stages, gatherer)
    own = tuple(gatherer.stages_named(inputs, names))
    rates, by_stage = _each_stage(read, inputs, gatherer, checked_names(own) if own else ())
    return add_stages(rates, own or names, moves, births, by_stage, notes)


def _read_with_parity(read: Reader, inputs: dict[str, Any], gatherer: StageGatherer, parity: object) -> Rates:
    file = read_parity(parity, gatherer)
    names = parity_names(file.grid.values.shape[-1])
    places = gatherer.stages_named(inputs, names)
    own = {name.rstrip("+"): name for name in places}
    if places and set(own) != {name.rstrip("+") for name in names}:
        raise InputError(
            f"{next(iter(places.values()))}: the rates have the stages {some_of(places)}, which are not the parities "
            f"{some_of(names)}. --parity can't go with other stages: choose one with --where, or leave it out."
        )
    in_order = [own[name.rstrip("+")] for name in names] if own else []
    stands: tuple[str, ...] = ()
    if inputs["fertility"] is None:
        gatherer.stage = in_order[0] if own else None
        beside = gatherer.catalog("fertility", inputs["mortality"], if_any=True)
        if not beside.years(MEASURES, ANY_SEX):
            stands = ("female", "male") if inputs["male_fertility"] is None else ("female",)
            inputs = inputs | {"fertility": own_fertility(file, gatherer.step)}
            if inputs["female_share"] is None and beside.years(["female_share", "sex_ratio"], ANY_SEX):
                inputs["female_share"] = inputs["mortality"]
    rates, by_parity = _each_stage(read, inputs, gatherer, in_order)
    if "fertility" in by_parity and np.ptp(by_parity.pop("fertility"), axis=-1).any():
        raise InputError("--parity gives the births at each parity, so fertility can't have a column of stages too.")
    return add_parity(rates, file, by_parity, tuple(sex for sex in rates.sexes if sex in stands))


def _stage_files(
    stages: object, birth_stages: object, gatherer: StageGatherer
) -> tuple[pd.DataFrame | None, pd.DataFrame | None, tuple[str, ...], list[str]]:
    """The records of moves and of newborns' stages, the stages that they name, and notes."""
    notes: list[str] = []
    moves = None if stages is None else read_moves(stages, gatherer, notes)
    births = None if birth_stages is None else read_birth_stages(birth_stages, gatherer, notes)
    names: dict[str, str] = {}
    for records in (moves, births):
        for name in named_in(records):
            names.setdefault(name.casefold(), name)
        if records is not None and len(names) > limits.MAX_STAGES:
            raise InputError(
                f"{records['name'].iloc[0]} names {len(names):,} stages, and the limit is {limits.MAX_STAGES}. "
                "Pool some of them."
            )
    return moves, births, checked_names(tuple(names.values())), notes


def _each_stage(
    read: Reader, inputs: dict[str, Any], gatherer: StageGatherer, names: Sequence[str]
) -> tuple[Rates, dict[str, Floats]]:
    """Rates by age that stand for all stages, and the arrays whose inputs have stages, with that axis."""
    parts = []
    for gatherer.stage in names or (None,):
        part = read(gatherer, **inputs)
        parts.append(part if gatherer.step == 1 else in_whole_steps(part, gatherer.step, gatherer.first_years))
    shared, by_stage = dict(parts[-1]), {}
    if gatherer.by_stage:
        shared["events"] = None  # those of one stage would pass for everyone's
    for name, part in zip(names, parts, strict=False):
        if part["years"] != shared["years"] or part["survival"].shape != shared["survival"].shape:
            raise InputError(
                f"{shared['name']}: the stages {name!r} and {names[-1]!r} differ in years, sexes or ages. "
                "Give rows for the same ones in every stage."
            )
    for array, roles in (("survival", {"mortality"}), ("fertility", {"fertility", "male_fertility"})):
        if roles & gatherer.by_stage:
            by_stage[array] = np.stack([part[array] for part in parts], axis=-1)
            shared[array] = by_stage[array].mean(axis=-1) if np.ptp(by_stage[array], axis=-1).any() else shared[array]
    if "causes" in gatherer.by_stage and "causes" in shared:
        if inputs["top_causes"] is not None and len({frozenset(part["causes"]) for part in parts}) > 1:
            raise InputError("--top-causes would keep different causes in each stage. Name them with --keep-causes.")
        by_stage["cause_shares"], shared["causes"] = stacked_causes([(p["cause_shares"], p["causes"]) for p in parts])
        shared["cause_shares"] = by_stage["cause_shares"].mean(axis=3)
    if "parent_ages" in shared and any(
        not np.array_equal(part["parent_ages"], shared["parent_ages"]) for part in parts
    ):
        raise InputError(
            f"{shared['name']}: parent_ages differs by stage, but is by age alone. Repeat it for each stage."
        )
    if "population" in gatherer.by_stage:
        shared["population"] = sum(part["population"] for part in parts)
        note = (
            f"{IMPORTANT}the population is added up over stages. How many of each age are in each stage then follows "
            "from the rates, and not from the file."
        )
        shared["notes"] = (*(old for old in shared["notes"] if not old.startswith("The population of the")), note)
    return Rates(**shared), by_stage


def _gatherer_for(rates: Rates, options: FileOptions) -> StageGatherer:
    if checked_rates(rates).stages is not None:
        raise InputError(
            f"{rates.name} has stages already, and can't take --parity or --stages as well: a model has one kind. "
            "Its rates by age alone are rates.replace(stages=None)."
        )
    if options.get("year") is not None or options.get("years") is not None:
        raise InputError("The years are those of the rates: use rates.in_year, or where={'year': ...} for the file.")
    return StageGatherer(checked(options), rates.step)


def _by_age(rates: Rates, gatherer: StageGatherer) -> Rates:
    """The rates without stages, and with the files that were read among their sources."""
    gatherer.finish()
    notes = (*rates.notes, *gatherer.notes.sentences(rates.years))
    sources, files = (*rates.sources, *gatherer.hashes), (*rates.files, *gatherer.paths)
    return rates.replace(stages=None, notes=notes, sources=sources, files=files)
