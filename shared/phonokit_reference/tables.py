"""Between NumPy arrays and a plan's tables."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phonokit_core.plan import Table
from phonokit_core.streaming import TICK_MS
from phonokit_reference.filters import Lowpass, resampler

if TYPE_CHECKING:
    from phonokit_core import protocols

Spec = dict[str, Any]  # A plan, or a part of one, while it is being put together.


def table(values: ArrayLike, widths: tuple[int, ...] = (1, 2, 4)) -> Table:
    """The values, flattened, in the narrowest of these widths that holds them."""
    flat = np.asarray(values).ravel()
    for width in widths:
        packed = flat.astype(f"<i{width}")
        if np.array_equal(packed, flat):
            return Table(width, bytearray(packed.tobytes()))
    raise ValueError("the values do not fit the table")


def array(packed: "protocols.Table") -> NDArray[np.int64]:
    return np.frombuffer(packed.data, f"<i{packed.width}").astype(np.int64)


def resampler_spec(lowpass: Lowpass, rate_hz: int) -> Spec:
    taps = table(lowpass.phases_q15(), (2,))
    return {"up": lowpass.up, "down": lowpass.down, "tick_samples": rate_hz * TICK_MS // 1000, "taps": taps}


def intake(rate_hz: int, to_hz: int) -> tuple[Spec, int]:
    """The start of a plan: its `resampler`, if the sensor's rate is not the method's. Also that resampler's delay."""
    lowpass = resampler(rate_hz, to_hz)
    return {} if rate_hz == to_hz else {"resampler": resampler_spec(lowpass, rate_hz)}, lowpass.delay_ms
