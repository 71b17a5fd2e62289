"""A program written against commit 7f1add5 keeps working, and its seeds give the same families.

released.json was written by surface.py from that commit. Today's code may add to it, but never take away.
"""

import json
import tomllib
from functools import cache
from pathlib import Path

import pytest
from promises import surface

import kinloss

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text())
# Defaults that may give way to None, which then means the same. The seeded families check that it does.
MAY_BE_NONE = {"timing"}


def assert_accepts(function, promised):
    """Every call that the release took is still taken, and means the same."""
    now = surface.signature(function)
    assert now["positional"][: len(promised["positional"])] == promised["positional"]
    taken = {*now["defaults"], *now["keys"]}
    assert {*promised["defaults"], *promised["keys"]} <= taken
    for name, default in now["defaults"].items():
        if name not in promised["defaults"]:
            assert default != surface.REQUIRED, f"{name} is now required"
        elif (before := promised["defaults"][name]) != surface.REQUIRED:
            assert default == before or (default == "None" and name in MAY_BE_NONE), f"{name}'s default changed"


def assert_has(thing, promised):
    assert [name for name in promised if not hasattr(thing, name)] == []
    for name, signature in promised.items():
        if signature:
            assert_accepts(getattr(thing, name), signature)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("promises")
    surface.write_inputs(made)
    return made


outputs = cache(surface.outputs)


@pytest.mark.parametrize("name", RELEASED["names"])
def test_names_and_signatures(name):
    found = surface.find(name)
    module, _, last = name.rpartition(".")
    assert module != "kinloss" or last in kinloss.__all__
    if promised := RELEASED["names"][name]:
        assert_accepts(found, promised)
    else:
        assert isinstance(found, type)


@pytest.mark.parametrize("result", RELEASED["members"])
def test_attributes_and_methods(result):
    assert_has(surface.objects()[result], RELEASED["members"][result])


def test_commands_and_flags():
    now = surface.flags()
    for command, promised in RELEASED["flags"].items():
        for flag, kind in promised.items():
            assert now[command].get(flag) in {kind, "repeats" if kind == "value" else kind}, f"{command} {flag}"


@pytest.mark.parametrize("command", RELEASED["outputs"])
def test_files_columns_and_record_keys(command, folder):
    written = outputs(command, folder)
    for file, promised in RELEASED["outputs"][command].items():
        assert set(promised.split()) <= set(written[file].split()), file
    assert_has(kinloss.load(folder / command), RELEASED["loaded"].get(command, {}))


def test_the_studies_that_are_run_use_every_released_key():
    used = set()
    for study in map(tomllib.loads, surface.STUDIES.values()):
        used = used.union(study, *study["populations"].values(), *study.get("scenarios", {}).values())
    assert set(RELEASED["study keys"]["all"]) <= used


@pytest.mark.parametrize("case", RELEASED["seeded"])
def test_a_seed_gives_the_same_families(case):
    assert surface.SEEDED[case]() == RELEASED["seeded"][case]


def test_a_broken_signature_is_noticed():
    promised = surface.signature(lambda rates, cause, *, seed=1: None)
    assert_accepts(lambda rates, cause, *, seed=1, more=None: None, promised)
    for broken in (
        lambda cause, rates, *, seed=1: None,
        lambda rates, cause, *, seed=2: None,
        lambda rates, cause: None,
        lambda rates, cause, *, more, seed=1: None,
    ):
        with pytest.raises(AssertionError):
            assert_accepts(broken, promised)
