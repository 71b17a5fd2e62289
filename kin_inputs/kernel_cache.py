"""Keeping numba from running a kernel that was compiled from other code.

numba builds the functions and constants that a kernel takes from other files into its machine code, but looks
only at the kernel's own file to see whether that code is still good. Here the name under which it is cached also
depends on every file of the project that the kernel's file imports, directly or not. numba still chooses the folder.
"""

import hashlib
import inspect
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import CacheImpl

# Parsing the files would add a tenth of a second to every command, and a match too many does no harm.
_IMPORT = re.compile(r"^[ \t]*(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)
_GUARDED: set[Path] = set()


def guard_kernels(init_file: str) -> None:
    """Guard the kernels of the package with this `__init__.py`. All other code is cached as before."""
    _GUARDED.add(Path(init_file).resolve().parent)
    if _Locator not in CacheImpl._locator_classes:
        CacheImpl._locator_classes.insert(0, _Locator)


class _Locator:
    """The locator that numba would have chosen, with the sources' digest in its file names."""

    def __init__(self, chosen: Any, digest: str) -> None:
        self._chosen, self._digest = chosen, digest

    def __getattr__(self, name: str) -> Any:
        return getattr(self._chosen, name)

    def get_disambiguator(self) -> str:
        return f"{self._chosen.get_disambiguator()}-{self._digest}"

    @classmethod
    def from_function(cls, function: Callable[..., object], file: str) -> "_Locator | None":
        path = Path(inspect.getfile(function)).resolve()
        package = next((folder for folder in path.parents if folder in _GUARDED), None)
        if package is None or not path.is_file():
            return None
        others: list[Any] = CacheImpl._locator_classes
        for other in others:
            if other is not cls and (chosen := other.from_function(function, file)):
                return cls(chosen, _digest(path, package))
        return None


def sources(path: Path, root: Path, packages: frozenset[str]) -> set[Path]:
    """A file, and all those of `packages`, which lie in `root`, that it imports directly or not."""
    found, left = {path}, [path]
    while left:
        new = _imports(left.pop(), root, packages) - found
        found |= new
        left += new
    return found


@cache
def _digest(path: Path, package: Path) -> str:
    # Imports point down, so the packages below this one are those that it can reach among ours.
    packages = frozenset({package.name, "kin_inputs", "matrix_model", "microsim"})
    texts = (_text(source) for source in sorted(sources(path, package.parent, packages)))
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:12]


@cache
def _imports(path: Path, root: Path, packages: frozenset[str]) -> frozenset[Path]:
    modules = set()
    for home, listed in _IMPORT.findall(_text(path)):
        if home.startswith("."):
            dots = len(home) - len(home.lstrip("."))
            home = ".".join([*path.relative_to(root).parts[:-dots], home[dots:]]).rstrip(".")
        modules |= {home, *(f"{home}.{name}".lstrip(".") for name in re.findall(r"[\w.]+", listed))}
    stems = [root.joinpath(*name.split(".")) for name in modules if name.partition(".")[0] in packages]
    return frozenset(file for stem in stems for file in (Path(f"{stem}.py"), stem / "__init__.py") if file.is_file())


@cache
def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")
