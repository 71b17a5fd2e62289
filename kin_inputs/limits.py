"""Limits on input, well above real use, so that a mistake is refused before it fills the memory."""

MAX_AGES = 200
MAX_YEARS = 1_000
MAX_CAUSES = 300
MAX_STAGES = 20
MAX_STEP = 20  # years
MAX_GENERATIONS = 10
MAX_TOTAL_FERTILITY = 100.0
MAX_EXPECTED_FAMILY = 5_000
MAX_FILE_BYTES = 4_000_000_000  # once decompressed
MAX_WORKBOOK_BYTES = 300_000_000  # once decompressed; also for the files of R, Stata and Parquet
MAX_LINE_CHARACTERS = 1_000_000
MAX_CELLS = 10_000_000  # in one table, once its country is chosen
MAX_CELLS_IN_FRAME = 50_000_000  # in an R or Parquet file, which is read whole
MAX_CAUSES_IN_FILE = 10_000  # before they are pooled
