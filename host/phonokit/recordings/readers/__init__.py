"""One module for each file format, with `read(name, rate_hz)`. `opening` chooses among them."""
