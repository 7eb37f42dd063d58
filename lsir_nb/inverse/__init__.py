"""Inverse regression: the methods, their choices and errors, and their result."""
