"""Kernels that only a Linux board has: LiteRT, and those that need 64 bits and far more time than loops in plain
Python allow. These are NumPy integer arithmetic, written apart from the reference's.
"""
