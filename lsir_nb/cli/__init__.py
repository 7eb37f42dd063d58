"""The `lsir` command: designs written as tables, and tables of runs analysed."""

from lsir_nb.cli.arguments import main

__all__ = ["main"]
