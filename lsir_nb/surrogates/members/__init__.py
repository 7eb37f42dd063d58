"""The regression models that the stack combines."""
