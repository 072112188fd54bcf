"""Twins of the small pieces of arithmetic that several blocks share."""

from cabsig.models.common.kernels import kernel


@kernel
def saturate(value: int, bits: int) -> int:
    """The nearest signed number of this many bits."""
    limit = 1 << (bits - 1)
    return limit - 1 if value >= limit else -limit if value < -limit else value


@kernel
def bit_length(sample: int) -> int:
    """The number of bits that a signed sample needs besides its sign."""
    length = 0
    while max(sample, ~sample) >> length:
        length += 1
    return length


@kernel
def log_level(value: int, mantissa_bits: int) -> int:
    """A piecewise linear logarithm: the place of the top bit, then the bits just below it."""
    exponent = 0
    while value >> exponent > 1:
        exponent += 1
    return exponent << mantissa_bits | (value << mantissa_bits >> exponent) % (1 << mantissa_bits)
