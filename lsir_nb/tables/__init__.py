"""Tables of runs as people save them: reading, choosing columns and writing."""

from lsir_nb.tables.columns import find_column, pick_inputs, read_numbers, read_output
from lsir_nb.tables.reading import read_table
from lsir_nb.tables.writing import write_table

__all__ = ["find_column", "pick_inputs", "read_numbers", "read_output", "read_table", "write_table"]
