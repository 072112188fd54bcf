"""Written by scripts/train_alsn_network.py from seed 1. Do not edit."""

from cabsig.models.reference.alsn.element import Weights

FORMAT_VERSION = 1
WEIGHTS = Weights(
    hidden=(-286.342111, 253.777205, -5.080942),
    hidden_bias=(287.082077, -249.986571, 13.342336),
    output=(-12.620683, 39.707229, -3.659953),
    output_bias=-3.685050,
)
