"""Kin loss by age and cause: the matrix kinship model, checked by microsimulation and exact distributions.

>>> import kinloss
>>> result = kinloss.validate(kinloss.example("usa-2003"))
>>> result.means.agree
True

Names are imported when first used, so that the command line starts quickly. `__init__.pyi` is the one list of
them, which editors and type checkers read too.
"""

import re as _re
from importlib import import_module as _import
from pathlib import Path as _Path

__version__ = "0.2.0"

_STUB = _Path(__file__).with_suffix(".pyi").read_text(encoding="utf-8")
_HOMES = {name: home for home, name in _re.findall(r"^from (\S+) import (\w+) as", _STUB, _re.MULTILINE)}
__all__ = sorted(name for name, home in _HOMES.items() if home != __name__)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'kinloss' has no attribute {name!r}", name=name)
    return _import(f"kinloss.{name}") if _HOMES[name] == __name__ else getattr(_import(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(_HOMES)
