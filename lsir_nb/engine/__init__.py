"""Passes over blocks of runs, each a map followed by a merge of small summaries."""
