"""Trains `track`'s network: Muon (orthogonalised momentum) for the hidden kernels, and Adam for the rest.

For the same number of steps, that reaches a lower held-out loss than Adam alone.
"""

from concurrent.futures import Executor

import numpy as np

from phonokit_models.training.network import Singles, Weights, gradients

BATCH = 20
THREADS = 2  # Each takes an equal part of a batch.
_LEARNING_RATE = 0.007
_DECAY = 0.02


class Optimiser:
    def __init__(self, weights: Weights, total_steps: int, pace: float = 1) -> None:
        """`pace` scales the learning rate."""
        self._rate = pace * _LEARNING_RATE
        self._total_steps = total_steps
        self.weights = [part.copy() for part in weights]
        self._first = [np.zeros_like(part) for part in weights]
        self._second = [np.zeros_like(part) for part in weights]
        self._steps = np.zeros((), int)
        self.state: list[np.ndarray] = [*self.weights, *self._first, *self._second, self._steps]

    @property
    def steps(self) -> int:
        return int(self._steps)

    def fit(
        self, rng: np.random.Generator, features: np.ndarray, targets: np.ndarray, steps: int, threads: Executor
    ) -> float:
        """Take `steps` steps on random batches, and return their mean loss."""
        total = 0.0
        for parts in rng.integers(len(features), size=(steps, THREADS, BATCH // THREADS)):
            found = threads.map(lambda chosen: gradients(self.weights, features[chosen], targets[chosen]), parts)
            losses, slopes = zip(*found, strict=True)
            self._update([sum(each[1:], each[0]) / THREADS for each in zip(*slopes, strict=True)])
            total += sum(losses) / THREADS
        return total / steps

    def _update(self, slopes: Weights) -> None:
        self._steps += 1
        step = self.steps
        # Warm up, hold, then fall to almost nothing over the last 70%.
        warm_up = step / min(100, self._total_steps / 10)
        rate = self._rate * min(warm_up, 1, (1 - step / self._total_steps) / 0.7 + 0.005)
        for part, slope, first, second in zip(self.weights, slopes, self._first, self._second, strict=True):
            if part.ndim == 3 and part is not self.weights[-2]:
                first[:] = 0.95 * first + slope
                part[:] = part * (1 - _DECAY * rate) - rate * _orthogonalised(slope + 0.95 * first)
            else:
                first[:], second[:] = 0.9 * first + 0.1 * slope, 0.99 * second + 0.01 * slope**2
                part -= 0.3 * rate * first / (1 - 0.9**step) / (np.sqrt(second / (1 - 0.99**step)) + 1e-9)


def _orthogonalised(kernel: Singles) -> Singles:
    """Five Newton-Schulz steps, with Muon's coefficients, take every singular value close to 1."""
    matrix = kernel.reshape(-1, kernel.shape[-1]) / (np.linalg.norm(kernel) + 1e-9)
    for _ in range(5):
        gram = matrix.T @ matrix
        matrix = 3.4445 * matrix + matrix @ (2.0315 * gram @ gram - 4.775 * gram)
    return np.asarray(matrix.reshape(kernel.shape))
