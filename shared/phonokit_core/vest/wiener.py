"""`wiener`: the paper's equations 3 and 4, for one block at a time. Linux only.

Vectors are lists of unbounded integers, so only the Toeplitz product needs a range, and the kernel gets that.
"""

from array import array

from phonokit_core.vest.cancellers import SOLUTION, Denoiser

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from phonokit_core.protocols import Canceller, Kernels, Parameters, Plan, Values

    Vector = list[int]

COLUMN_BITS, DIRECTION_BITS = 28, 24  # With up to 2^10 taps, a product fits 63 bits.
WEIGHT_BITS = 20  # The filter that is applied.
POWER_ROUNDS = 60
MOST_ROUNDS = 50
_FINE_BITS = 64  # The weights while they are solved for.
_RESIDUAL_BITS = 17  # Conjugate gradients stop when the residual is this many bits below the right-hand side.
_LEAST_LOADING = 64  # More than rounding the column can take from an eigenvalue.
_BETA_BITS = 40


class Wiener(Denoiser):
    KERNELS = ("Resampler", "Packer", "Blocks")
    STAGES = Denoiser.STAGES + (("weights", 0),)

    def _canceller(self, plan: "Plan", kernels: "Kernels", heart: int) -> "Canceller":
        spec, totals, blocks_q8 = plan["wiener"], [0] * (1 + 2 * plan["wiener"]["taps"]), 0

        def solve(power: int, column: "Vector", cross: "Vector") -> "Values":
            # One block alone fits 512 taps to a good deal of the heart itself, so earlier ones still count.
            nonlocal totals, blocks_q8
            totals = [new + (old * spec["memory_q8"] >> 8) for new, old in zip([power] + column + cross, totals)]
            blocks_q8 = 256 + (blocks_q8 * spec["memory_q8"] >> 8)
            power, column, cross = (totals[0] << 8) // blocks_q8, totals[1 : -len(cross)], totals[-len(cross) :]
            column, cross = ([(total << 8) // blocks_q8 for total in part] for part in (column, cross))
            weights = _weights(spec, plan["gain_bits"][heart], kernels, power, column, cross)
            return self._traced(SOLUTION, array("i", weights), heart)

        return kernels.Blocks(spec, solve)


def _weights(
    spec: "Parameters", gain_bits: int, kernels: "Kernels", power: int, column: "Vector", cross: "Vector"
) -> "Vector":
    """The filter, from the heart's power, the noise's autocorrelation and their cross-correlation, all in Q16."""
    weights, unit = [0] * len(column), column[0]
    if not unit or not any(cross):
        return weights
    times = kernels.Toeplitz([(value << COLUMN_BITS) // unit for value in column]).multiply
    cross = [(value << (COLUMN_BITS + _FINE_BITS)) // unit for value in cross]
    largest = _largest_eigenvalue(times, len(column))
    # Beta is a power, so it depends on the scale: that of the sensor or file, before any gain.
    to_beta = 16 + 30 + 2 * gain_bits - _BETA_BITS
    beta, loading, residual = power >> to_beta, 0, cross
    for _ in range(MOST_ROUNDS):
        change = max(_LEAST_LOADING, beta * largest >> _BETA_BITS) - loading
        loading += change
        residual = [value - change * weight for value, weight in zip(residual, weights)]
        weights, residual = _conjugate_gradients(times, loading, weights, residual, _dot(cross, cross))  # (3)
        # (4). R w is cross - residual - loading * w.
        explained = _dot(weights, cross) + _dot(weights, residual) + loading * _dot(weights, weights)
        beta, before = max(0, power - (explained * unit >> (COLUMN_BITS + 2 * _FINE_BITS))) >> to_beta, beta
        if abs(beta - before) < spec["tolerance_q30"] << (_BETA_BITS - 30):
            break
    limit, shift = (1 << 31) - 1, _FINE_BITS - WEIGHT_BITS
    return [max(-limit, min(limit, (weight + (1 << shift >> 1)) >> shift)) for weight in weights]


def _conjugate_gradients(
    times: "Callable[[Vector], Vector]", loading: int, weights: "Vector", residual: "Vector", goal: int
) -> "tuple[Vector, Vector]":
    """Each direction is rounded before it is used, and the residual then follows the weights exactly."""
    direction = residual
    for _ in range(4 * len(weights)):
        if _dot(residual, residual) << (2 * _RESIDUAL_BITS) <= goal:
            break
        direction = _normalised(direction)
        product = [value + loading * part for value, part in zip(times(direction), direction)]
        curvature = max(1, _dot(direction, product))
        step = _dot(direction, residual) // curvature
        weights = [weight + step * part for weight, part in zip(weights, direction)]
        residual = [value - step * part for value, part in zip(residual, product)]
        back = _dot(residual, product) // curvature
        direction = [value - back * part for value, part in zip(residual, direction)]
    return weights, residual


def _largest_eigenvalue(times: "Callable[[Vector], Vector]", size: int) -> int:
    """By power iteration, from an impulse, which holds every frequency."""
    product = [1 if index == size // 2 else 0 for index in range(size)]
    for _ in range(POWER_ROUNDS):
        vector = _normalised(product)
        product = times(vector)
    return _dot(vector, product) // _dot(vector, vector)


def _normalised(vector: "Vector") -> "Vector":
    largest = max(1, max(vector), -min(vector))
    return [(value << DIRECTION_BITS) // largest for value in vector]


def _dot(first: "Vector", second: "Vector") -> int:
    return sum([a * b for a, b in zip(first, second)])
