"""Calling the model: the ledger of what is done, where it runs, and the store."""
