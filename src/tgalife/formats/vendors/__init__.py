"""One module for each instrument maker's format. `registry.py` lists them."""
