"""Runs: designs, their outputs, and the pattern by which any number of them are visited."""
