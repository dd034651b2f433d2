"""Kernels that only a Linux board has: LiteRT, and the U-Net's, which need 64 bits and far more time than loops in
plain Python allow. Those are NumPy integer arithmetic, written apart from the reference's.
"""
