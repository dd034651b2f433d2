"""Round a convolution's weights to int8 steps so that its output changes as little as it can."""

import numpy as np
from scipy import linalg

from phonokit_reference.kernels.images import patches

_MOST_ROWS = 60_000
_DAMPING = 0.001


def rounded(kernel: np.ndarray, examples: np.ndarray) -> np.ndarray:
    """The kernel, (row, column, input, output), on the grid that the converter will choose for it.

    Neighbouring pixels are much alike, so the error of one weight can be made up by those not yet rounded (Frantar et
    al., "GPTQ"). Plain rounding errs the same way in every clip, which no later averaging removes.
    """
    images = examples[: max(1, _MOST_ROWS // (examples.shape[1] * examples.shape[2]))]
    inputs = np.concatenate([patches(image, len(kernel), 0) for image in images])
    products = (inputs.T @ inputs).astype(float)
    products += (_DAMPING * np.trace(products) / len(products) + 1e-9) * np.eye(len(products))
    spread = linalg.cholesky(linalg.inv(products))
    weights = kernel.reshape(len(products), -1).astype(float)
    steps, largest = np.abs(weights).max(axis=0) / 127 + 1e-30, np.abs(weights).argmax(axis=0)
    for index, row in enumerate(weights):
        # The largest weight sets the grid, so it stays the largest.
        chosen = steps * np.where(largest == index, 127 * np.sign(row), np.clip(np.rint(row / steps), -127, 127))
        weights[index:] -= np.outer(spread[index, index:] / spread[index, index], row - chosen)
    return weights.reshape(kernel.shape)
