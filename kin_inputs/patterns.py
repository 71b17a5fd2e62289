"""Built-in patterns by stage: curves whose parameters scripts/fit_examples.py fitted to published data."""

import json
from functools import cache
from importlib.resources import files
from typing import Any

from kin_inputs import curves
from kin_inputs.arrays import Floats

PATTERNS = {
    "sweden": "Swedish women in 1995-2015: a second child soon follows the first, and a third is much rarer",
    "usa": "US women in 2019: the chance of a birth depends far less on parity",
}


@cache
def fitted(name: str) -> dict[str, Any]:
    """The parameters of a built-in example or pattern."""
    return dict(json.loads(files("kin_inputs").joinpath("examples.json").read_text(encoding="utf-8"))[name])


def built_in_pattern(name: str) -> tuple[Floats, str]:
    """The yearly chance of a birth (age, parity), with NaN outside the ages fitted, and a note on its source."""
    fit = fitted(name)
    return curves.parity_curves(fit["parities"], *fit["ages"]), fit["note"]
