"""Readers for the files that demographers have.

Data flows one way: a file or object → `Table` (text cells) → `Layout` (what each column means) →
`Source` (one record for each number) → `Catalog` (by sex and year) → single ages → `Rates`.
"""

from kin_inputs.readers.assemble import read_rates
from kin_inputs.readers.parts import read_cause_bounds, read_mortality
from kin_inputs.readers.stages import with_parity, with_stages
from kin_inputs.ungrouping import ungroup

__all__ = ["read_cause_bounds", "read_mortality", "read_rates", "ungroup", "with_parity", "with_stages"]
