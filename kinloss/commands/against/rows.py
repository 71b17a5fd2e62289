"""What each row of a table of means is about, in our terms."""

import re

import pandas as pd

from kin_inputs.errors import InputError, did_you_mean
from kin_inputs.kin import BRANCHES, CODES, SELECTED, kin_types
from kin_inputs.question import Question
from kin_inputs.rates import ALL
from kin_inputs.readers.labels import parse_sex
from kin_inputs.readers.notes import some_of
from kinloss.commands.against.columns import Columns

ANY_AGE = -1  # `age_kin` in a row for kin of all ages


def identify(columns: Columns, question: Question, notes: list[str]) -> pd.DataFrame:
    """Each row's kin, branch, sex, stage, cause, ages and years. How they were read is added to `notes`."""
    table = columns.table
    rows = _kin(columns, question).assign(sex_kin=_sexes(columns), stage=_stages(columns, question, notes), cause=ALL)
    if "cause" in table:
        labels = table.cause.drop_duplicates()
        places = {label: f"line {line}" for line, label in labels.items() if label not in ("", ALL)}
        rows["cause"] = table.cause.map(causes_named(columns, places, question, notes)).fillna(ALL)
    rows["age_focal"], rows["age_kin"] = columns.numbers("age_focal", whole=True), ANY_AGE
    if by_age := "age_kin" in table and table.age_kin.notna().any():
        rows["age_kin"] = columns.numbers("age_kin", whole=True)
    ages, step = ["age_focal", "age_kin"][: 1 + by_age], question.rates.step
    if columns.demokin and (rows[ages] % step).any(axis=None):
        rows[ages] *= step
        notes.append(f"The ages in {columns.name} count steps of {step} years, as DemoKin's do.")
    return _dated(columns, rows, question)


def causes_named(columns: Columns, places: dict[str, str], question: Question, notes: list[str]) -> dict[str, str]:
    """The cause for each label, which is a name or DemoKin's number. `places` says where each label stands."""
    causes = question.rates.causes if question.rates.has_causes else ()
    by_name, found, numbered = {cause.lower(): cause for cause in causes}, {}, []
    for label, place in places.items():
        number = re.fullmatch(r"(?:dead)?(cause(\d+))", label)
        if known := by_name.get(label) or (number and by_name.get(number[1])):
            found[label] = known
        elif number and 1 <= int(number[2]) <= len(causes):
            found[label] = causes[int(number[2]) - 1]
            numbered.append(f"{label} is {found[label]}")
        else:
            fix = f"theirs are {some_of(causes)}.{did_you_mean(label, causes)}" if causes else "give --causes too."
            raise InputError(f"{columns.name}, {place}: the rates have no cause {label!r}; {fix}")
    if numbered:
        notes.append(f"The causes in {columns.name} are taken in the order of the rates: {', '.join(numbered)}.")
    return found


def _kin(columns: Columns, question: Question) -> pd.DataFrame:
    table, names = columns.table, columns.table.kin
    if columns.demokin:
        names = names.mask(names.isin(CODES["demokin"]), "demokin:" + names)
    branches = table.get("branch", pd.Series("", table.index))
    if (odd := ~branches.isin(("", *BRANCHES))).any():
        raise columns.error(odd, f"branch is {branches[odd.idxmax()]!r}, but it must be older, younger or empty.")
    names = names.mask(branches != "", branches + "_" + names)
    kin, branch = {}, {}
    for line, name in names.drop_duplicates().items():
        try:
            types = () if name in question.groups and name in (ALL, SELECTED) else kin_types(name)
        except InputError as error:
            raise InputError(f"{columns.name}, line {line}: {error}") from None
        kin[name] = types[0].kin if 0 < len(types) <= 2 else name
        branch[name] = types[0].branch if len(types) == 1 else ""
    return pd.DataFrame({"kin": names.map(kin), "branch": names.map(branch)})


def _sexes(columns: Columns) -> pd.Series | str:
    if (given := columns.table.get("sex_kin")) is None:
        return ""
    sexes = given.map({sex: sex and parse_sex(sex) for sex in given.unique()}).replace("both", "")
    if (odd := sexes.isna()).any():
        raise columns.error(odd, f"sex_kin is {given[odd.idxmax()]!r}, but it must be female or male.")
    return sexes


def _stages(columns: Columns, question: Question, notes: list[str]) -> pd.Series | str:
    """Ours are names. DemoKin's `stage_kin` counts from 1, so that its stage 1 is parity 0."""
    column = next((name for name in ("stage", "stage_kin") if name in columns.table), None)
    if column is None or not (labels := set(columns.table[column]) - {"", ALL}):
        return ""
    if question.rates.stages is None:
        raise InputError(f"{columns.name} is by stage, but the rates have none. Give --parity or --stages.")
    given, names = columns.table[column], question.rates.stages.names
    known = {name.lower(): name for name in names}
    if column == "stage_kin" and all(re.fullmatch(r"[1-9]\d*([.,]0+)?", label) for label in labels):
        given = given.str.replace(r"[.,]0+$", "", regex=True)
        known = {str(number): name for number, name in enumerate(names, 1)}
        pairs = ", ".join(f"{number} is {'parity ' * question.rates.stages.parity}{n}" for number, n in known.items())
        notes.append(f"The stages in {columns.name} are taken in the order of the rates: {pairs}.")
    if (odd := ~given.isin(["", ALL, *known])).any():
        raise columns.error(odd, f"{column} is {given[odd.idxmax()]!r}, but the rates' stages are {some_of(known)}.")
    return given.map(known).fillna("")


def _dated(columns: Columns, rows: pd.DataFrame, question: Question) -> pd.DataFrame:
    name, table = columns.name, columns.table
    dated = [column for column in ("year", "cohort") if column in table and table[column].notna().any()]
    if not question.view_dims:
        if dated and all(table[column].nunique() > 1 for column in dated):
            raise InputError(f"{name} has several years, but these rates are fixed. Use --period or --cohort.")
        return rows
    if dated:
        year = columns.numbers(dated[0], whole=True) + rows.age_focal * (dated[0] == "cohort")
    elif question.n_views == 1:
        year = (question.periods or question.cohorts)[0] + rows.age_focal * bool(question.cohorts)
    else:
        raise InputError(f"{name} needs a year or cohort column, since several were asked for.")
    return rows.assign(year=year, cohort=year - rows.age_focal)
