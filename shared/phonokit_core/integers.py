"""Roots and logarithms of integers, exact on every interpreter."""


def square_root(value: int) -> int:
    """Rounded down."""
    root = 1
    while root * root < value:
        root <<= 1
    while root * root > value:
        root = (root + value // root) >> 1
    return root


def natural_log_q16(value: int) -> int:
    """To within 2^-13, for a positive value. Each squaring of the mantissa gives one more bit of its log2."""
    log2 = 0
    while value >> (log2 + 1):
        log2 += 1
    mantissa_q24 = (value << 24) >> log2
    for _ in range(16):
        mantissa_q24 = mantissa_q24 * mantissa_q24 >> 24
        bit = mantissa_q24 >> 25
        log2, mantissa_q24 = 2 * log2 + bit, mantissa_q24 >> bit
    return log2 * 45426 >> 16  # ln 2


def div_round(numerator: int, denominator: int) -> int:
    """The quotient, rounded half up."""
    return (2 * numerator + denominator) // (2 * denominator)
