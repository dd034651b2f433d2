"""The Wiener and subband cancellers."""

from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from phonokit_core.vest import FIRST_BIN, FRAME_HOP, FRAME_SAMPLES, NEIGHBOURS, TICK_SAMPLES, USUAL_FRAMES
from phonokit_core.vest.wiener import WEIGHT_BITS
from phonokit_device.kernels.linux.numbers import Ints, buffer, round_shift, square_roots, unpack

if TYPE_CHECKING:
    from phonokit_core.protocols import Parameters, Part, Values

_HOPS = FRAME_SAMPLES // FRAME_HOP


class Blocks:
    def __init__(self, spec: "Parameters", solve: Callable[[int, list[int], list[int]], "Values"]) -> None:
        self._taps, self._block, self._solve = spec["taps"], spec["block_ticks"], solve
        self._ticks: deque[Ints] = deque(maxlen=self._block + -(-self._taps // TICK_SAMPLES))
        self._new = 0

    def push(self, heart: "Values", noise: "Values") -> memoryview:
        self._ticks.append(np.array([heart, noise], np.int64))
        self._new += 1
        return self.finish() if self._new == self._block else buffer([])

    def finish(self) -> memoryview:
        new, self._new = self._new * TICK_SAMPLES, 0
        if not new:
            return buffer([])
        heart, noise = np.concatenate(self._ticks, axis=1)
        count = min(len(heart), self._block * TICK_SAMPLES)
        noise = np.append(np.zeros(self._taps, np.int64), noise - noise[-count:].sum() // count)
        x, v = heart[-count:] - heart[-count:].sum() // count, noise[-count:]
        column, cross = (
            [65536 * int(later[lag:] @ v[: max(0, count - lag)]) // count for lag in range(self._taps)]
            for later in (v, x)
        )
        estimate = np.zeros(new, np.int64)
        for lag, weight in enumerate(self._solve(65536 * int(x @ x) // count, column, cross)):
            estimate += weight * noise[len(noise) - new - lag :][:new]
        return buffer((heart[-new:] - round_shift(estimate, WEIGHT_BITS)).clip(-32768, 32767))


class Toeplitz:
    def __init__(self, column: list[int]) -> None:
        places = np.arange(len(column))
        self._matrix = np.array(column, np.int64)[abs(places[:, None] - places)]

    def multiply(self, vector: list[int]) -> list[int]:
        return [int(value) for value in self._matrix @ np.array(vector, np.int64)]


class Subband:
    def __init__(self, spec: "Part") -> None:
        self._spec, cosines, window = spec, unpack(spec["cosines"]), unpack(spec["window"])
        turns = np.arange(FIRST_BIN, FRAME_SAMPLES // 2)[:, None] * np.arange(FRAME_SAMPLES) % FRAME_SAMPLES
        self._cos = round_shift(cosines[turns] * window, 15)
        self._sin = round_shift(np.roll(cosines, -FRAME_SAMPLES // 4)[turns] * window, 15)
        self._heart: list[int] = []
        self._noise: list[int] = []
        self._estimates: deque[Ints] = deque(maxlen=_HOPS)
        self._real, self._imaginary, self._usual = np.zeros((3, len(turns)), np.int64)
        self._xv_real, self._xv_imaginary, self._vv, self._xx = np.zeros((4, len(turns)), np.int64)
        self._frames = self._count = self._squares = self._taken = self._given = 0

    def push(self, heart: "Values", noise: "Values") -> memoryview:
        for kept, new in ((self._heart, heart), (self._noise, noise)):
            if not self._taken:
                kept += [new[0]] * (FRAME_SAMPLES - FRAME_HOP)
            kept.extend(new)
        self._taken += len(heart)
        cleaned: list[int] = []
        while len(self._heart) >= FRAME_SAMPLES:
            cleaned += self._hop()
        self._given += len(cleaned)
        return buffer(cleaned)

    def finish(self) -> memoryview:
        cleaned: list[int] = []
        while self._given + len(cleaned) < self._taken:
            for kept in (self._heart, self._noise):
                kept += kept[-1:] * (FRAME_SAMPLES - len(kept))
            cleaned += self._hop()
        return buffer(cleaned[: self._taken - self._given])

    def _hop(self) -> list[int]:
        heart, noise = (np.array(kept[:FRAME_SAMPLES], np.int64) for kept in (self._heart, self._noise))
        del self._heart[:FRAME_HOP], self._noise[:FRAME_HOP]
        x_re, x_im = round_shift(self._cos @ heart, 15), round_shift(self._sin @ heart, 15)
        v_re, v_im = round_shift(self._cos @ noise, 15), round_shift(self._sin @ noise, 15)
        self._learn(x_re, x_im, v_re, v_im)
        real, imaginary = self._predict(v_re, v_im)
        self._estimates.appendleft((real @ self._cos + imaginary @ self._sin).reshape(_HOPS, FRAME_HOP))
        if len(self._estimates) < _HOPS:
            return []
        total = np.sum([frame[age] for age, frame in enumerate(self._estimates)], axis=0)
        return list((heart[:FRAME_HOP] - round_shift(total // 384, 15)).clip(-32768, 32767).tolist())

    def _predict(self, real: Ints, imaginary: Ints) -> tuple[Ints, Ints]:
        limit = 1 << 24
        return (
            round_shift(self._real * real - self._imaginary * imaginary, 20).clip(-limit, limit),
            round_shift(self._real * imaginary + self._imaginary * real, 20).clip(-limit, limit),
        )

    def _learn(self, *parts: Ints) -> None:
        forget, closed = self._spec["forget_q16"], self._spec["closed_q8"]
        real, imaginary = self._predict(*parts[2:])
        residue = _with_neighbours((parts[0] - real) ** 2 + (parts[1] - imaginary) ** 2) // (2 * NEIGHBOURS + 1)
        self._frames += 1
        self._usual += (residue - self._usual) // min(self._frames, USUAL_FRAMES)
        scale = square_roots(residue + self._usual // 4)
        for part in parts:
            scale = np.maximum(scale, abs(part) // 256 + 1)
        x_re, x_im, v_re, v_im = (256 * part // scale for part in parts)
        for total, new in (
            (self._xv_real, x_re * v_re + x_im * v_im),
            (self._xv_imaginary, x_im * v_re - x_re * v_im),
            (self._vv, v_re**2 + v_im**2),
            (self._xx, x_re**2 + x_im**2),
        ):
            total += new - total * forget // 65536
        self._count = self._count * (65536 - forget) // 65536 + 65536
        self._squares = self._squares * (65536 - forget) ** 2 // 65536**2 + 65536

        crosses = self._xv_real << 20, self._xv_imaginary << 20
        gains = [cross // (self._vv + 1) for cross in crosses]
        coherence = gains[0] * (crosses[0] // (self._xx + 1)) + gains[1] * (crosses[1] // (self._xx + 1))
        evidence = _with_neighbours((coherence >> 24).clip(0, 65536)) * (self._count**2 // self._squares // 256)
        above = evidence // (2 * NEIGHBOURS + 1) // 65536 - closed
        gate = (256 * above // (self._spec["open_q8"] - closed)).clip(0, 256)
        self._real, self._imaginary = (gain.clip(-(1 << 26), 1 << 26) * gate // 256 for gain in gains)


def _with_neighbours(values: Ints) -> Ints:
    total = values.copy()
    for distance in range(1, NEIGHBOURS + 1):
        total[distance:] += values[:-distance]
        total[:-distance] += values[distance:]
    return total
