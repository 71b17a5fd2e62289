"""The libraries that read binary files, loaded only when such a file is met."""

import importlib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

from kin_inputs.errors import InputError

_INSTALL = {"pyarrow": '"kinloss[parquet]"'}


def library(module: str, file: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise InputError(
            f"{file} needs the library {package}, which isn't installed. Install it with "
            f"pip install {_INSTALL.get(package, package)}, or save the table as CSV."
        ) from None


@contextmanager
def parsing(file: str, kind: str) -> Iterator[None]:
    """Turn whatever a library's parser raises into an InputError."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and classes, which hold no data
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            reason = " ".join(str(error).split())[:200] or type(error).__name__
            raise InputError(f"{file} is a damaged {kind} ({reason}). Save it again, or as CSV.") from None
