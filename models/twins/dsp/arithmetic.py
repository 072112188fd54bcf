"""Twins of the small pieces of arithmetic that several blocks share."""

from cabsig.models.common.kernels import kernel


@kernel
def saturate(value: int, bits: int) -> int:
    """The nearest signed number of this many bits."""
    return min(max(value, -(1 << (bits - 1))), (1 << (bits - 1)) - 1)
