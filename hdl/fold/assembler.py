"""From instructions to the words of a program, with a place for each word of state and table."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from cabsig.hdl.fold.coder import Instruction, Label, Temporary
from cabsig.hdl.fold.graph import ZERO, FoldError, Node, WordTable
from cabsig.hdl.fold.instructions import (
    ARGUMENT_BITS,
    BOTH_HALVES,
    HALF_BITS,
    HIGH_HALF,
    IMMEDIATE_BITS,
    INPUT_PORT,
    INSTRUCTION_BITS,
    PLACE_BITS,
    Op,
)

Code = Sequence[Instruction | Label]
_STATE_WORDS = 1 << PLACE_BITS
_WAIT = Op.OR, ZERO


@dataclass(frozen=True)
class Assembly:
    """A program's memory: `ram_words` of zeros, then the `image`.

    That holds each routine's entry, the tables, and the code. `sizes` gives each routine's words.
    """

    ram_words: int
    image: tuple[int, ...]
    sizes: tuple[int, ...]
    addresses: dict[Node, int]

    @property
    def depth(self) -> int:
        return self.ram_words + len(self.image)


def assemble(routines: Sequence[Code]) -> Assembly:
    codes = [_without_hazards([*code, (Op.NEXT, 0)]) for code in routines]
    places: dict[object, int] = dict(_place_state(codes).items())
    tables = dict.fromkeys(
        x for code in codes for x in _arguments(code) if isinstance(x, WordTable)
    )
    memory: list[int] = []

    def add(tables: Iterable[WordTable]) -> None:
        for table in tables:
            places[table] = len(memory) - table.first
            memory.extend(table.words)

    add(table for table in tables if table.is_ram)
    # A processor clears its state as it loads, a word a clock, so there must be that many.
    ram_words = (len(memory) // _STATE_WORDS + 1) * _STATE_WORDS
    memory += [0] * (ram_words + len(codes) - len(memory))
    add(table for table in tables if not table.is_ram)
    sizes = []
    for number, code in enumerate(codes):
        memory[ram_words + number] = len(memory)
        instructions: list[Instruction] = []
        for item in code:
            if isinstance(item, Label):
                places[item] = len(instructions)
            else:
                instructions.append(item)
        memory += [_encode(*each, places, after=n + 1) for n, each in enumerate(instructions)]
        roms = {x for _, x in instructions if isinstance(x, WordTable) and not x.is_ram}
        sizes.append(1 + len(instructions) + sum(len(table.words) for table in roms))
    image = tuple(word % (1 << INSTRUCTION_BITS) for word in memory[ram_words:])
    addresses = {word: place for word, place in places.items() if isinstance(word, Node)}
    return Assembly(ram_words, image, tuple(sizes), addresses)


def _without_hazards(code: Code) -> Code:
    """With a wait where a word would be read as it is written, or a block woken too late."""
    safe: list[Instruction | Label] = []
    labels: list[Label] = []
    before: Instruction = _WAIT
    for item in code:
        if isinstance(item, Label):
            labels.append(item)
            continue
        collides = before[0] in (Op.STORE, Op.KEEP) and item[1] is before[1]
        too_late = before[0] in (Op.KEEP, Op.WAKE) and item[0] == Op.NEXT
        safe += [*[_WAIT] * (collides or too_late), *labels, item]
        labels, before = [], item
    return safe


def _arguments(code: Code) -> list[Any]:
    return [item[1] for item in code if not isinstance(item, Label)]


def _is_state(argument: object) -> bool:
    return isinstance(argument, Temporary) or getattr(argument, "op", "") in ("register", "wire")


def _place_state(codes: Sequence[Code]) -> dict[Node | Temporary, int]:
    """The address of every register, wire and temporary. Small numbers take half a word.

    All jumps go forwards, so a temporary's place is free after the last instruction to name it.
    """
    named = [word for code in codes for word in _arguments(code) if _is_state(word)]
    last = {word: n for n, word in enumerate(named) if isinstance(word, Temporary)}
    slots: dict[Node | Temporary, tuple[bool, int]] = {}
    busy_until: dict[bool, list[int]] = {False: [], True: []}
    for n, word in enumerate(named):
        if word not in slots:
            is_wide = not (word if isinstance(word, Node) else word.value).fits(HALF_BITS)
            times, since = busy_until[is_wide], n if word in last else 0
            free = next((k for k, until in enumerate(times) if until < since), len(times))
            times[free : free + 1] = [last.get(word, len(named))]
            slots[word] = is_wide, free
    wide, narrow = len(busy_until[True]), len(busy_until[False])
    if wide + (narrow + 1) // 2 > _STATE_WORDS:
        raise FoldError(f"{wide + narrow} words of state are too many to fold")
    return {
        word: BOTH_HALVES + slot if is_wide else wide + slot // 2 + slot % 2 * HIGH_HALF
        for word, (is_wide, slot) in slots.items()
    }


def _encode(op: Op, argument: object, places: dict[object, int], *, after: int) -> int:
    if isinstance(argument, Node) and argument.is_constant:
        number = 1 << IMMEDIATE_BITS | argument.low % (1 << IMMEDIATE_BITS)
    elif isinstance(argument, Node) and argument.op == "input":
        number = INPUT_PORT + argument.detail
    elif isinstance(argument, int):
        number = argument
    else:
        number = places[argument] - (after if isinstance(argument, Label) else 0)
    if number >> ARGUMENT_BITS:
        raise FoldError("a routine or the tables are too long to fold")
    return op << ARGUMENT_BITS | number
