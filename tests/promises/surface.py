"""What a user's program can see of kinloss: names, signatures, flags, output files and seeded families.

Run against a release's checkout, this file writes that release's record:

    PYTHONPATH=CHECKOUT python tests/promises/surface.py CHECKOUT > tests/promises/released.json
"""

import contextlib
import dataclasses
import hashlib
import inspect
import json
import re
import sys
import tempfile
import typing
from functools import cache
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import typer
from typer.testing import CliRunner

import kinloss
from kinloss.cli import app

MODULES = ("kinloss", "kinloss.bereavement", "kinloss.plots")
NAMED = ("kinloss.cluster.Cluster", "kinloss.checkpoints.Checkpoints")
REQUIRED = "required"


def rates(years=0, births=1):
    """Made-up rates, from no random generator. None is round, so no size is rounded from near a boundary."""
    year, sex, age = np.ogrid[: years or 1, :2, :10]
    survival = (0.971 - 0.023 * age - 0.041 * sex + 0.003 * year) * (age < 9)
    fertility = births * (0.613 - 0.037 * age + 0.011 * year) * (age >= 2 + sex) * (age <= 5 + sex)
    first = 0.213 + 0.051 * age + 0.07 * sex + 0 * year
    return kinloss.Rates(
        survival=survival,
        fertility=fertility,
        cause_shares=np.stack([first, 1 - first], axis=-1),
        causes=("a", "b"),
        female_share=np.full(years or 1, 0.4871),
        years=tuple(range(2000, 2000 + years)),
        population=(103.0 - 7 * age + sex + year) if years else None,
    )


def find(name):
    module, _, last = name.rpartition(".")
    return getattr(import_module(module), last)


def signature(function):
    """Each parameter's default, the order of the positional ones, and the keys of any ``**Unpack[TypedDict]``."""
    found = {"positional": [], "defaults": {}, "keys": []}
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            found["keys"] = _keys(function, parameter.annotation)
        elif parameter.kind is parameter.VAR_POSITIONAL:
            found["positional"].append("*")
        else:
            found["defaults"][name] = REQUIRED if parameter.default is parameter.empty else repr(parameter.default)
            found["positional"] += [name] * (parameter.kind is not parameter.KEYWORD_ONLY)
    return found


def _keys(function, annotation):
    if isinstance(annotation, str):
        annotation = eval(annotation, vars(typing) | inspect.unwrap(function).__globals__)
    if typing.get_origin(annotation) is not typing.Unpack:
        return ["**"]
    return sorted(typing.get_args(annotation)[0].__annotations__)


@cache
def objects():
    """One of each thing that the manual hands to a user."""
    fixed, changing, few = rates(), rates(3), {"kin": ["parents", "siblings"], "ages": [2, 5]}
    bereavement = import_module("kinloss.bereavement")
    validation = kinloss.validate(fixed, families=200, **few)
    whole = kinloss.validate(fixed, people=300, replicates=2, explain_gap=True, **few)
    return {
        "Rates": fixed,
        "Count": kinloss.Count(),
        "Departures": kinloss.Departures(),
        "project": kinloss.project(fixed, **few),
        "simulate": kinloss.simulate(fixed, families=200, **few),
        "simulate(people)": whole.simulation,
        "distribution": kinloss.distribution(fixed, **few),
        "distributions": validation.exact.distributions,
        "distributions.sel": validation.exact.distributions.sel(kin="siblings"),
        "validate": validation,
        "validate(people)": whole,
        "validate.means": validation.means,
        "validate.approximations": validation.approximations,
        "validate.plot": validation.plot,
        "explain_gap": whole.gap,
        "analyse": kinloss.analyse(validation.projection),
        "analyse.plot": kinloss.analyse(validation.projection).plot,
        "effect": kinloss.effect(fixed, kinloss.remove_cause(fixed, "a")),
        "bereaved": kinloss.bereaved(changing, period=2001, families=0),
        "orphanhood": bereavement.orphanhood(changing, period=2001, under=3, families=0),
        "child_loss": bereavement.child_loss(fixed, families=0),
    }


def members(thing, words):
    """The attributes of `thing` that are among `words`: a method's signature, or None."""
    found = {}
    for name in sorted(words.intersection(dir(thing))):
        if not name.startswith("_"):
            value = getattr(thing, name)
            found[name] = signature(value) if inspect.ismethod(value) and value.__name__ == name else None
    return found


def flags():
    """For each command, whether each flag is a switch, takes a value or may repeat; and its arguments in order."""
    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        found[name], arguments = {}, 0
        for option in command.params:
            if option.param_type_name == "argument":
                arguments += 1
                found[name][f"argument {arguments}"] = "value"
            else:
                kind = "switch" if option.is_flag else "repeats" if option.multiple else "value"
                found[name] |= dict.fromkeys([*option.opts, *option.secondary_opts], kind)
    return found


FIXED = "--mortality r.csv --causes c.csv --kin parents,siblings --ages 2,5"
CHANGING = "--mortality ry.csv --causes cy.csv --families 400"
COMMANDS = {
    "rates": "rates --mortality r.csv --causes c.csv",
    "project": f"project {FIXED}",
    "project-period": "project --mortality ry.csv --period 2001 --kin parents",
    "simulate-cohort": f"simulate {CHANGING} --cohort 2001 --kin parents",
    "distribution": f"distribution {FIXED}",
    "validate": f"validate {FIXED} --families 400",
    "validate-people": f"validate {FIXED} --people 300 --replicates 3 --pedigree --explain-gap",
    "bereaved": f"bereaved {CHANGING} --kin mother --period 2003 --trend 2000-2002 --draw ry.csv --draw ry.csv",
    "orphanhood": f"bereaved {CHANGING} --analysis orphanhood --period 2001 --under 3",
    "child-loss": f"bereaved {CHANGING} --analysis child-loss --cohort 2000-2002",
    "run-project": "run project.toml",
    "run-distribution": "run distribution.toml",
    "run-validate": "run validate.toml",
}
# Between them, these use every key of the release.
STUDIES = {
    "project": """
        format_version = 1
        name = "Every input"
        command = "project"
        kin = "parents"
        ages = 5
        [populations.files]
        mortality = "wide.csv"
        fertility = "wide.csv"
        causes = "cy.csv"
        population = "wide.csv"
        country = "Lilliput"
        where = {region = "north"}
        encoding = "utf-8"
        decimal = "."
        population_unit = 1
        female_share = 0.49
        years = [2000, 2002]
        period = 2001
        timing = "consistent"
        focal_sex = "male"
        keep_causes = ["a"]
        scale_cause = {cause = "a", factor = 0.5, ages = "1-3", sex = "male", years = 2001}
        add_hazard = {cause = "a", hazard = 0.01, ages = 2, sex = "male", years = 2001}
        add_cause = {cause = "war", hazard = 0.01, ages = 2, sex = "male", years = 2001}
        remove_cause = {cause = "a", ages = 0, sex = "female", years = 2000}
        [populations.apart]
        mortality = "mx.csv"
        mortality_measure = "mx"
        mortality_per = 1000
        fertility = "female.csv"
        male_fertility = "male.csv"
        causes = "cy.csv"
        cause_groups = {both = ["a", "b"]}
        cohort = 2001
        [populations.top]
        mortality = "ry.csv"
        causes = "cy.csv"
        top_causes = 1
        year = 2001
        [populations.example]
        example = "japan-1947"
        sexes = "one"
        gkp = true
    """,
    "distribution": """
        command = "distribution"
        kin = "siblings"
        ages = 5
        sex_kin = "male"
        [populations.one]
        mortality = "r.csv"
        [scenarios.window]
        since = 2
    """,
    "validate": """
        command = "validate"
        mortality = "r.csv"
        kin = "parents"
        ages = 5
        seed = 2
        tolerance = 0.02
        [populations.families]
        families = 300
        precision = 0.1
        exact = false
        against = "means.csv"
        [populations.whole]
        people = 300
        replicates = 3
        pedigree = true
        explain_gap = true
        [populations.whole.departures]
        spacing = 1
    """,
}


def write_inputs(folder):
    for suffix, given in (("", rates()), ("y", rates(4))):
        kinloss.rates_table(given).to_csv(folder / f"r{suffix}.csv", index=False)
        kinloss.causes_table(given).to_csv(folder / f"c{suffix}.csv", index=False)
    table, keys = pd.read_csv(folder / "ry.csv"), ["year", "sex", "age"]
    table.assign(country="Lilliput", region="north").to_csv(folder / "wide.csv", index=False)
    table[keys].assign(mx=30.0 + 25 * table.age).to_csv(folder / "mx.csv", index=False)
    for sex, own in table.groupby("sex"):
        own[[*keys, "fx"]].to_csv(folder / f"{sex}.csv", index=False)
    kinloss.project(rates(), kin="parents", ages=5).table().to_csv(folder / "means.csv", index=False)
    for name, text in STUDIES.items():
        (folder / f"{name}.toml").write_text(text)


def outputs(name, folder):
    """Run one of `COMMANDS` in `folder`. Gives each file that it wrote, with its columns or keys."""
    with contextlib.chdir(folder):
        done = CliRunner().invoke(app, [*COMMANDS[name].split(), "--out", name], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    found = {}
    for path in sorted(path for path in (folder / name).rglob("*") if path.is_file()):
        inside = []
        if path.suffix == ".csv":
            inside = list(pd.read_csv(path, nrows=0))
        elif path.name == "run.json":
            record = json.loads(path.read_text())
            inside = [*record, *(f"options.{key}" for key in record.get("options", ()))]
        found[path.relative_to(folder / name).as_posix()] = " ".join(inside)
    return found


PEOPLE = ["family", "person", "kin", "branch", "sex", "birth", "death", "age_at_death", "cause", "through"]
PEDIGREE = ["person", "sex", "mother", "father", "birth_year", "death_year", "cause"]
DEPARTURES = {"spacing": 2, "fertility_variance": 0.3, "fertility_inheritance": 0.4, "frailty_variance": 0.2}


def _digest(*parts):
    """Whole numbers and labels only, so that the last bits of a machine's arithmetic don't show."""
    text = [
        part.to_csv(index=False, lineterminator="\n")
        if isinstance(part, pd.DataFrame)
        else str(np.rint(np.nan_to_num(np.asarray(part, float))).astype(int).ravel().tolist())
        for part in parts
    ]
    return hashlib.sha256("".join(text).encode()).hexdigest()[:16]


def _families(given, **options):
    found = kinloss.simulate(given, families=600, seed=7, **options)
    each = found.families // (len(found.summary.age_focal) if "period" in options else 1)
    tallies = found.summary[["mean", "prevalence"]].to_array().transpose(..., "measure", "kin", "cause", "age_focal")
    return _digest(found.people(20)[PEOPLE], tallies * each, found.lives)


def _population(given, departures=None, **options):
    departures = departures and kinloss.Departures(**departures)
    found = kinloss.simulate(given, people=300, replicates=2, seed=7, departures=departures, ages=[2, 5], **options)
    return _digest(found.pedigree(1)[PEDIGREE], found.families, found.lives)


def _bereaved(**options):
    found = kinloss.bereaved(rates(4), period=2002, by_cause=True, families=2000, seed=7, **options)
    return _digest(found.probability.simulated.transpose("year", "kin", "cause", "sex_focal", "age_focal") * 100)


SEEDED = {
    "families": lambda: _families(rates()),
    "families, consistent timing, male": lambda: _families(rates(), timing="consistent", focal_sex="male"),
    "families, one sex": lambda: _families(rates().one_sex()),
    "families, gkp": lambda: _families(rates(), gkp=True),
    "families, period": lambda: _families(rates(4), period=[2001, 2003]),
    "families, cohort": lambda: _families(rates(4), cohort=2001),
    "population": lambda: _population(rates()),
    "population, one sex": lambda: _population(rates().one_sex()),
    "population, period": lambda: _population(rates(4), period=2002),
    "population, cohort": lambda: _population(rates(4), cohort=2001),
    "population, departures": lambda: _population(rates(births=0.7), DEPARTURES),
    "population, crisis": lambda: _population(rates(4), {"crisis_variance": 0.5, "crisis_cause": "a"}, period=2002),
    "bereaved": _bereaved,
    "bereaved since birth": lambda: _bereaved(since="birth", kin=["parents", "both_parents"]),
}


def _record(checkout):
    # The release has no public list of its study keys.
    from kinloss.study import keys

    pages = [checkout / "README.md", *checkout.glob("docs/*.md"), *checkout.glob("notebooks/*.ipynb")]
    code = re.findall(r"```.*?```|`[^`\n]+`|\.\w+", "\n".join(page.read_text() for page in pages), re.DOTALL)
    # The manual has these three as an option or as plain words, and never as attributes.
    words = set(re.findall(r"\w+", " ".join(code))) - {"threads", "of", "only"}
    names = [f"{module}.{name}" for module in MODULES for name in import_module(module).__all__] + list(NAMED)
    # Results come from functions, and the manual builds none of them itself.
    unbuilt = ("InputError", "Bereavement", "ChildLoss", "Orphanhood")
    # A class's docstring names its fields and a result's methods show in help(), so both count as named.
    named = {
        label: words | {name for name in dir(thing) if re.search(rf"`{name}`|^\s*{name}\b", thing.__doc__ or "", re.M)}
        for label, thing in objects().items()
    }
    named["Rates"] |= {field.name for field in dataclasses.fields(kinloss.Rates)}
    with tempfile.TemporaryDirectory() as folder:
        write_inputs(Path(folder))
        written = {name: outputs(name, Path(folder)) for name in COMMANDS}
        study = kinloss.load(Path(folder) / "run-distribution")
        loaded = {"run-distribution": members(study, words), "rates": members(kinloss.load(f"{folder}/rates"), words)}
    study_keys = {*keys.TOP, *keys.INPUTS, *keys.TIME, *keys.MODEL, *keys.CHANGES}.union(*keys.COMMANDS.values())
    return {
        "names": {name: None if name.endswith(unbuilt) else signature(find(name)) for name in names},
        "members": {label: members(thing, named[label]) for label, thing in objects().items()},
        "loaded": loaded,
        "flags": flags(),
        "study keys": {"all": sorted(study_keys)},
        "outputs": written,
        "seeded": {name: draw() for name, draw in SEEDED.items()},
    }


if __name__ == "__main__":
    sections = [
        f'"{title}": {{\n' + ",\n".join(f'  "{name}": {json.dumps(one)}' for name, one in section.items()) + "\n}"
        for title, section in _record(Path(sys.argv[1])).items()
    ]
    print("{\n" + ",\n".join(sections) + "\n}")
