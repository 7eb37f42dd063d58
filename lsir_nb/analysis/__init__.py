"""The four methods, their results, and how far to trust them."""
