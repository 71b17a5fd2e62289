"""kinloss from R: ``source(reticulate::import("kinloss.r")$script)`` defines `kinloss`, with every public name.

reticulate's own conversions drop a matrix's dimnames, and older releases can't read NumPy 2 or pandas 3 at all.
So values cross as plain lists that describe them, which `kinloss.R` and this package write and read.
"""

from pathlib import Path

script = str(Path(__file__).with_name("kinloss.R"))
