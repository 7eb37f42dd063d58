"""A ridge function fitted to the runs: its directions, its profile and its error."""
