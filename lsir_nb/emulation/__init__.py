"""Emulators of a smooth model, the choice among them, and runs made from the best."""
