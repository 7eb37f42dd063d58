"""How many directions there are, and how far each could move."""
