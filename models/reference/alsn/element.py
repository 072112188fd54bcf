"""The recognition element: a 1-3-1 logistic network that fires when a ramp reaches its top."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import minimize
from scipy.special import expit

HIDDEN = 3
SEED = 1
# The published training set: 0, 0.01, ... 0.99, of which only the last must fire.
LEVELS = np.arange(100) / 100
TOP = LEVELS[-1]

_WEIGHT_DECAY = 1e-7  # The set is separable, so without it the weights would grow for ever.


class Weights(NamedTuple):
    """The recognition element's weights and biases."""

    hidden: tuple[float, ...]
    hidden_bias: tuple[float, ...]
    output: tuple[float, ...]
    output_bias: float


def fires(weights: Weights, level: ArrayLike) -> NDArray[np.bool_]:
    """A ramp saturates, so levels beyond the training set count as its ends."""
    hidden = expit(np.multiply.outer(np.clip(level, 0, TOP), weights.hidden) + weights.hidden_bias)
    return expit(hidden @ weights.output + weights.output_bias) > 0.5


def train(*, seed: int = SEED) -> Weights:
    """Minimises cross-entropy from a random start."""
    wanted = (LEVELS == TOP).astype(float)
    # Measured from the top, the one boundary in the set is near zero, where descent finds it.
    scale = 10.0
    inputs = scale * (LEVELS - TOP)

    def loss(flat: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
        slope, bias, output = flat[:-1].reshape(3, HIDDEN)
        hidden = expit(np.outer(inputs, slope) + bias)
        logit = hidden @ output + flat[-1]
        error = expit(logit) - wanted
        back = np.outer(error, output) * hidden * (1 - hidden)
        gradient = np.hstack([inputs @ back, back.sum(axis=0), error @ hidden, error.sum()])
        entropy = (np.logaddexp(0, logit) - wanted * logit).sum()
        return entropy + _WEIGHT_DECAY * flat @ flat, gradient + 2 * _WEIGHT_DECAY * flat

    start = np.random.default_rng(seed).standard_normal(3 * HIDDEN + 1)
    flat = minimize(loss, start, jac=True, method="BFGS").x
    slope, bias, output = flat[:-1].reshape(3, HIDDEN)
    return Weights(
        hidden=tuple((scale * slope).tolist()),
        hidden_bias=tuple((bias - scale * TOP * slope).tolist()),
        output=tuple(output.tolist()),
        output_bias=float(flat[-1]),
    )
