"""The figures of each kind of result, as numbers. `drawing` makes pictures of them."""
