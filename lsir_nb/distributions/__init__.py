"""What the inputs are: their marginal distributions, and their joint distribution."""
