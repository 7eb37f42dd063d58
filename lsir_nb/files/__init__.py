"""Tables and parameter files as people save them."""
