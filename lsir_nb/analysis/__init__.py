"""What a model implies under a distribution: the propagator, and the statistics that use it."""
