"""Short formulas: sparse polynomials of a few directions and the inputs, rounded and written out."""
