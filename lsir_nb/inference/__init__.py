"""How sure a reduction is: tests of its dimension, and the bootstrap."""
