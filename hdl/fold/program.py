"""From a netlist to a program, with a routine for each block.

A *round* is one clock of the design. The blocks that are awake run in a fixed order, each storing
its registers' next values in place, and waking the blocks that read what has changed. So a block
can read the registers of those that run after it. What it needs from one that ran before is in a
*wire*: a word which that block wrote from its old state.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache
from itertools import product

from cabsig.hdl.fold import graph as g
from cabsig.hdl.fold.assembler import Assembly, assemble
from cabsig.hdl.fold.coder import Coder
from cabsig.hdl.fold.graph import Node
from cabsig.hdl.fold.instructions import IMMEDIATE_BITS
from cabsig.hdl.fold.netlist import Netlist
from cabsig.hdl.fold.statements import Statement, Update, values


@dataclass(frozen=True)
class Program:
    """What a processor runs: the assembled routines, and the path in the design of each's block.

    The first runs once, and gives registers their first values. `outputs` gives for each output
    the address of each of its pieces, by the piece's bits.
    """

    assembly: Assembly
    blocks: tuple[tuple[str, ...], ...]
    outputs: tuple[dict[range, int], ...]


@dataclass(eq=False)
class _Routine:
    """What a block does as it runs and `afterwards`, and what it `hears` of other blocks."""

    statements: list[Statement]
    afterwards: dict[Node, Node] = field(default_factory=dict)
    hears: dict[Node, "_Routine"] = field(default_factory=dict)
    words: dict[Node, Node] = field(default_factory=dict)  # Where it finds some nodes ready made.

    def nodes(self, stop: Callable[[Node], bool]) -> list[Node]:
        return g.cone((node for node, _ in values(self.statements)), stop)


def compile_netlist(netlist: Netlist) -> Program:
    blocks = {
        number: _Routine(list(statements)) for number, statements in netlist.statements.items()
    }
    _find_what_is_heard(blocks, netlist.makers)
    order = _in_order([blocks[number] for number in sorted(blocks, reverse=True)])
    first = {register: register.detail.init for register in netlist.registers}
    _add_wires(order, first)

    readers: dict[Node, list[int]] = {}
    for n, block in enumerate(order, 1):
        for node in block.nodes(block.words.__contains__):
            if node.is_constant and not node.fits(IMMEDIATE_BITS):
                block.words[node] = _wire(node, "constant")
                first[block.words[node]] = node.low
            readers.setdefault(block.words.get(node, node), []).append(n)

    start = [Update(word, g.constant(value)) for word, value in first.items() if value]
    codes = [Coder(start, block=0, words={}, readers={}).code]
    for n, block in enumerate(order, 1):
        afterwards = [Update(wire, node) for wire, node in block.afterwards.items()]
        constants = {node: word for node, word in block.words.items() if node.is_constant}
        codes.append(
            Coder(block.statements, block=n, words=block.words, readers=readers).code
            + Coder(afterwards, block=n, words=constants, readers=readers).code
        )
    assembly = assemble(codes)
    names = {block: netlist.block_names[number] for number, block in blocks.items()}
    outputs = (
        {range(piece.start, piece.end): assembly.addresses[piece.node] for piece in pieces}
        for pieces in netlist.outputs
    )
    return Program(assembly, (("start",), *(names[block] for block in order)), tuple(outputs))


@cache
def _owners(node: Node) -> frozenset[int]:
    """The blocks on whose registers a node depends."""
    own = [node.detail.block] if node.op == "register" else []
    return frozenset(own).union(*map(_owners, node.args))


def _find_what_is_heard(blocks: dict[int, _Routine], makers: dict[Node, int]) -> None:
    """A block hears another's registers, and what that one computes from its own alone."""
    for number, block in blocks.items():

        def is_heard(node: Node, number: int = number) -> bool:
            maker = node.detail.block if node.op == "register" else makers.get(node)
            return maker != number and _owners(node) == {maker} and not g.inverted(node)

        heard = filter(is_heard, block.nodes(is_heard))
        block.hears = {node: blocks[min(_owners(node))] for node in heard}


def _in_order(blocks: list[_Routine]) -> list[_Routine]:
    """Moves one block at a time for as long as that saves wires, and wide ones most of all."""

    def cost(order: list[_Routine]) -> int:
        rank = {block: n for n, block in enumerate(order)}
        return sum(
            1 if node.is_flag else 3
            for block in order
            for node, source in block.hears.items()
            if rank[source] < rank[block]
        )

    def moves(order: list[_Routine]) -> Iterable[list[_Routine]]:
        for block, place in product(order, range(len(order))):
            others = [each for each in order if each is not block]
            yield [*others[:place], block, *others[place:]]

    while cost(better := min(moves(blocks), key=cost)) < cost(blocks):
        blocks = better
    return blocks


def _add_wires(order: list[_Routine], first: dict[Node, int]) -> None:
    """Also keeps ready made each flag, such as `ready`, that an earlier block hears.

    Its reader then sleeps through the changes that leave the flag as it is.
    """
    for n, block in enumerate(order):
        for node, source in block.hears.items():
            if source in order[:n]:
                block.words[node] = wire = _wire(node, "before")
                if not any(isinstance(x, Update) and x.target is wire for x in source.statements):
                    source.statements.append(Update(wire, node))
            elif node.is_flag and node.op != "register":
                block.words[node] = source.words[node] = wire = _wire(node, "afterwards")
                source.afterwards[wire], first[wire] = node, g.evaluate(node, first)


@cache
def _wire(node: Node, kind: str) -> Node:
    return Node("wire", (), kind, node.low, node.high)
