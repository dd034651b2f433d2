"""Methods in floating point, written apart from the fixed-point ones so that each checks the other."""
