"""Where to run the model: the laws of the inputs, and the rules that they offer."""
