"""The fixed-point reference on NumPy, filter design, model reading, and each method in floating point."""
