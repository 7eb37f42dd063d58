"""A fitted model's errors: intervals, the domain, and errors that vary."""
