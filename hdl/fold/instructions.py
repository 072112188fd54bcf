"""The processor's instruction set. An instruction is an `Op` above an 11-bit argument."""

import enum

from amaranth.lib import data

INSTRUCTION_BITS = 16
ARGUMENT_BITS = 11
# Where an argument is an operand, its top bit makes the rest a signed number, and not an address.
IMMEDIATE_BITS = 10
# A word of state has two halves. An address names a word, and then one half of it, or both.
WORD_BITS, HALF_BITS = 32, 16
PLACE_BITS = 8
LOW_HALF, HIGH_HALF, BOTH_HALVES, INPUT_PORT = (n << PLACE_BITS for n in range(4))


class Op(enum.IntEnum):
    """`a` is the 32-bit accumulator, and `x` the operand. A flag is 0 or 1."""

    NEXT = 0  # Ends a block's routine, and starts that of the next block that is awake.
    JUMP = 1  # Forwards, by the argument.
    JUMP_IF = 2  # The flag in a.
    JUMP_UNLESS = 3
    STORE = 4
    KEEP = 5  # Stores, and keeps this block awake if that is a change.
    WAKE = 6  # Wakes the block of this number, if the last store was a change.
    PUT = 7  # Writes a where the last FETCH read, and keeps this block awake.

    # These two move only 16 bits. A longer field must start at bit 0.
    SHIFT = 8  # To the right, by x.
    FIELD = 9  # The argument holds the first bit, the number of bits less one, and "signed".
    MULTIPLY = 12  # The low 16 bits of each, signed.

    LOAD = 16
    ADD = 17
    SUBTRACT_FROM = 18  # x - a
    OR = 19
    FETCH = 20  # Loads the signed word of the program's memory at a plus the argument.

    LESS = 24  # The flag of a < x.
    NOT_LESS = 25
    MORE = 26
    NOT_MORE = 27
    EQUAL = 28
    UNEQUAL = 29


INSTRUCTION = data.StructLayout({"argument": ARGUMENT_BITS, "op": INSTRUCTION_BITS - ARGUMENT_BITS})
