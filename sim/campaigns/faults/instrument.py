"""Yosys's Verilog, rewritten so that every register and memory can be made faulty on demand.

Whatever is stored becomes `(value & ~clear) ^ toggle`, with masks that the harness sets. The fault
is thus in the stored bit, and all logic that reads it sees it in the same clock.
"""

import re
from dataclasses import dataclass

from cabsig.models.errors import CabsigError

SLOT_BITS = 64

_NAME = r"(?:\\\S+ |[A-Za-z_][\w$]*)"
_MODULE = re.compile(rf"^module ({_NAME})(.*?)^endmodule", re.MULTILINE | re.DOTALL)
_DECLARATION = re.compile(
    rf"^  reg (?:signed )?(?:\[(\d+):0\] )?({_NAME})(?: \[(\d+):0\])?(?: = .*)?;$", re.MULTILINE
)
_CLOCKED = re.compile(r"^  always @\(posedge clk\)(?: begin)?\n((?:    .*\n)+)(?:  end\n)?", re.M)
_STORE = re.compile(rf"^( +)({_NAME})(\[.*\])? <= (.*);$", re.MULTILINE)
_WORD_AND_BITS = re.compile(r"\[(.*?)\](\[\d+(?::\d+)?\])?")


@dataclass(frozen=True, kw_only=True)
class Store:
    """A register, or with a `depth` a memory. Its masks begin at `slot`."""

    path: tuple[str, ...]
    width: int
    depth: int | None
    slot: int

    @property
    def name(self) -> str:
        return ".".join(self.path)

    @property
    def bits(self) -> int:
        return self.width * (self.depth or 1)

    @property
    def address_slot(self) -> int:
        """The slot after the masks. In `toggle`, it holds which word of a memory is faulty."""
        return self.slot + -(-self.width // SLOT_BITS)

    @property
    def next_slot(self) -> int:
        return self.address_slot + (self.depth is not None)


def instrument(verilog: str, top: str, victim: str) -> tuple[str, list[Store]]:
    """Gives masks to all that is stored in and below `victim`, a submodule of `top`."""
    stores: list[Store] = []

    def rewrite(module: re.Match[str]) -> str:
        path = tuple(_plain(module[1]).split("."))
        if path[:2] != (top, victim):
            return module[0]
        # Amaranth numbers a module whose name a signal also has.
        place = tuple(name.partition("$")[0] for name in path[2:])
        return f"module {module[1]}{_instrument_module(module[2], place, top, stores)}endmodule"

    verilog = _MODULE.sub(rewrite, verilog)
    masks = "".join(
        f"  reg [{SLOT_BITS - 1}:0] fault_{mask} [0:{stores[-1].next_slot - 1}]"
        " /*verilator public_flat_rw*/;\n"
        for mask in ("clear", "toggle")
    )
    header = re.compile(rf"^module {top}\([^;]*;\n", re.MULTILINE)
    return header.sub(lambda found: found[0] + masks, verilog), stores


def _instrument_module(body: str, path: tuple[str, ...], top: str, stores: list[Store]) -> str:
    clocked = "".join(_CLOCKED.findall(body))
    rest = _CLOCKED.sub("", body)
    targets = [found[2] for found in _STORE.finditer(clocked)]
    # A register that slipped through would be left out of every campaign without a word.
    if re.search(r"posedge|negedge|always_latch", rest) or clocked.count(" <= ") != len(targets):
        raise CabsigError(f"{'.'.join(path)} stores a value in a way that cannot be given faults")

    own: dict[str, Store] = {}
    for high, name, last in _DECLARATION.findall(body):
        if last or name in targets:
            own[name] = Store(
                path=(*path, _plain(name)),
                width=int(high or 0) + 1,
                depth=int(last) + 1 if last else None,
                slot=stores[-1].next_slot if stores else 0,
            )
            stores.append(own[name])

    def faulty_store(found: re.Match[str]) -> str:
        indent, name, index, value = found.groups("")
        store = own[name]
        if store.depth is None:
            return f"{indent}{name}{index} <= {_faulty(value, store, top, index)};"
        parts = _WORD_AND_BITS.fullmatch(index)
        assert parts, index
        word, bits = parts.groups("")
        hit = f"{_address(store, top)} == {word}"
        return f"{indent}{name}{index} <= {hit} ? {_faulty(value, store, top, bits)} : {value};"

    # What is not written in this clock is faulty all the same. A later write overrides this.
    held = ""
    for name, store in own.items():
        if store.depth is not None:
            word = f"{name}[{_address(store, top)}]"
            armed = f"|{_mask('clear', store, top)} || |{_mask('toggle', store, top)}"
            held += f"    if ({armed}) {word} <= {_faulty(word, store, top)};\n"
        elif f"\n    {name} <= " not in f"\n{clocked}":
            held += f"    {name} <= {_faulty(name, store, top)};\n"
    if not own:
        return body
    written = _STORE.sub(faulty_store, clocked)
    return f"{rest}  always @(posedge {top}.clk) begin\n{held}{written}  end\n"


def _faulty(value: str, store: Store, top: str, bits: str = "") -> str:
    lowest = int(re.findall(r"\d+", bits)[-1]) if bits else 0
    clear, toggle = (_mask(mask, store, top) for mask in ("clear", "toggle"))
    return f"((({value}) & ~({clear} >> {lowest})) ^ ({toggle} >> {lowest}))"


def _mask(mask: str, store: Store, top: str) -> str:
    slots = [f"{top}.fault_{mask}[{slot}]" for slot in range(store.slot, store.address_slot)]
    slots[-1] += f"[{(store.width - 1) % SLOT_BITS}:0]"
    return f"{{{', '.join(reversed(slots))}}}"


def _address(store: Store, top: str) -> str:
    return f"{top}.fault_toggle[{store.address_slot}][31:0]"


def _plain(name: str) -> str:
    return name.strip("\\ ")
