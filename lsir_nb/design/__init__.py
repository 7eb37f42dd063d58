"""Where to run the model: `Inputs`, and the quadrature and sampling rules that it offers."""
