"""Small pieces of arithmetic that cannot overflow."""

from collections.abc import Iterable

from amaranth.hdl import Const, Module, Mux, Value


def fits(value: Value, bits: int) -> Value:
    """Whether a signed value can be cut to this many bits."""
    top = value[bits - 1 :]
    return top.all() | ~top.any()


def saturate(value: Value, bits: int) -> Value:
    """The nearest signed number of this many bits."""
    limit = 1 << (bits - 1)
    return Mux(fits(value, bits), value, Mux(value[-1], -limit, limit - 1))[:bits].as_signed()


def clamp(value: Value, bits: int) -> Value:
    """The unsigned number of this many bits that is nearest to a signed value."""
    return Mux(value[-1], 0, Mux(value[bits:].any(), (1 << bits) - 1, value[:bits]))


def magnitude(value: Value) -> Value:
    """The size of a signed value, one short when it is negative, which saves the adder."""
    return Mux(value[-1], ~value[:-1], value[:-1])


def drive_bit_length(m: Module, domain: str, length: Value, sample: Value) -> None:
    """A priority encoder: sets `length` to the number of bits in a signed sample's `magnitude`."""
    m.d[domain] += length.eq(0)
    for place, bit in enumerate(magnitude(sample)):
        with m.If(bit):
            m.d[domain] += length.eq(place + 1)


def among(value: Value, numbers: Iterable[int]) -> Value:
    """Whether an unsigned value is one of these distinct numbers, by a look-up table."""
    return Const(sum(1 << number for number in numbers), 1 << len(value)).bit_select(value, 1)


def count_up(counter: Value, limit: int) -> Value:
    """One more, stopping at the limit."""
    return counter + (counter != limit)


def count_round(counter: Value, count: int) -> Value:
    """One more, modulo `count`."""
    return counter + 1 if count == 1 << len(counter) else Mux(counter == count - 1, 0, counter + 1)
