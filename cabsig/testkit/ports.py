"""Finds a design's ports by name, and reads and drives them."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import cocotb
from cocotb.simtime import get_sim_time

from cabsig.models.errors import CabsigError
from cabsig.testkit.payloads import Item, PortLayout, fields_in, pack, unpack, width_of

# A cocotb handle. Its class depends on the simulator and the language.
Handle = Any
# For each role or name, the design's own port; or None to do without it.
PortMap = Mapping[str, str | None]

TIMEOUT_CLOCKS = 20_000

CLOCKS = ("clk", "clock", "aclk", "clk_i", "i_clk")
_HIGH_RESETS = ("rst", "reset", "areset", "rst_i", "i_rst", "reset_i", "i_reset")
_LOW_RESETS = (
    *("rst_n", "rstn", "reset_n", "resetn", "aresetn", "arst_n"),
    *("rst_ni", "rst_n_i", "i_rst_n", "nrst", "nreset"),
)
RESETS = (*_HIGH_RESETS, *_LOW_RESETS)
_SPELLINGS = {
    "payload": ("payload", "data", "tdata"),
    "valid": ("valid", "tvalid"),
    "ready": ("ready", "tready"),
    "tx": ("tx", "txd"),
    "rx": ("rx", "rxd"),
}


class BindingError(CabsigError):
    """A port is missing or has the wrong width, so the design cannot be tested."""


def is_active_low(reset: str) -> bool:
    """Whether a reset's name says so."""
    return reset.lower() in _LOW_RESETS or reset.lower().endswith(("_n", "_ni", "_n_i", "tn"))


class BoundPort:
    """One port, with the layout of its bits."""

    def __init__(self, name: str, handle: Handle, layout: PortLayout = None) -> None:
        self.name, self.handle, self.width = name, handle, len(handle)
        self.fields = fields_in(layout, self.width)
        self._any_sign = layout is None
        if (needed := width_of(self.fields)) > self.width:
            raise BindingError(f"port {name} has {self.width} bits, and its layout needs {needed}")
        # Bits above the layout are padding, as where AXI4-Stream rounds up to whole bytes.
        self._mask = (1 << needed) - 1

    def pack(self, item: Item) -> int:
        if self._any_sign and -(1 << self.width - 1) <= item < 0:
            return int(item) & self._mask
        return pack(self.fields, item)

    def bits(self) -> int:
        """What the port holds. An X or a Z fails the test."""
        value = self.handle.value
        try:
            return int(value) & self._mask
        except ValueError:
            raise AssertionError(
                f"{self.name} is {value} at {get_sim_time('ns'):.0f} ns: "
                "an output must be 0 or 1 in every bit"
            ) from None

    def drive(self, bits: int) -> None:
        top = self.fields[-1]
        if top.signed and not top.path and top.width < self.width:
            bits = top.read(bits) % (1 << self.width)  # The sign fills the padding.
        self.handle.value = bits


class Binding:
    """What the kit knows of one design: its clock and reset, other names for ports, and layouts."""

    def __init__(self, dut: Handle, ports: PortMap, layouts: Mapping[str, PortLayout]) -> None:
        self.dut, self.layouts = dut, layouts
        self.reset_active_low: bool | None = None
        self.timeout: int | None = TIMEOUT_CLOCKS
        self.transfers = 0  # On all of its streams; while this grows, nothing hangs.
        self._renamed = {ours.lower(): theirs for ours, theirs in ports.items()}
        self._ports: dict[str, BoundPort] = {}

    @cached_property
    def clock(self) -> Handle:
        return self.require(CLOCKS, "name the clock, as in bind(dut, clock=...)").handle

    @cached_property
    def reset(self) -> BoundPort | None:
        return self.find(RESETS)

    @cached_property
    def reset_level(self) -> int:
        """The level at which the design is held in reset."""
        if self.reset_active_low is None and self.reset:
            return int(not is_active_low(self.reset.name))
        return int(not self.reset_active_low)

    def in_reset(self) -> bool:
        """Also true while nothing drives the reset yet."""
        return self.reset is not None and str(self.reset.handle.value) != "10"[self.reset_level]

    def port(self, name: str) -> BoundPort:
        if name not in self._ports:
            self._ports[name] = self.require([name], f"map it, as in ports={{{name!r}: ...}}")
        return self._ports[name]

    def find(self, names: Sequence[str], layout: PortLayout = None) -> BoundPort | None:
        """The first of these ports that the design has, in any letter case."""
        if layout is None:
            layout = next((self.layouts[name] for name in names if name in self.layouts), None)
        for name in names:
            if name.lower() in self._renamed:
                return self._mapped(name, self._renamed[name.lower()], layout)
        return self._first(names, layout)

    def require(self, names: Sequence[str], advice: str, layout: PortLayout = None) -> BoundPort:
        if (port := self.find(names, layout)) is None:
            raise self._missing(names, advice)
        return port

    def find_role(
        self, prefix: str, role: str, ports: PortMap | None, layout: PortLayout = None
    ) -> BoundPort | None:
        """The port with this role in a group, such as `s_axis_tvalid` for "valid"."""
        if ports and role in ports:
            return self._mapped(role, ports[role], layout)
        return self.find(_spellings(prefix, role), layout)

    def require_role(
        self, prefix: str, role: str, ports: PortMap | None, layout: PortLayout = None
    ) -> BoundPort:
        if (port := self.find_role(prefix, role, ports, layout)) is None:
            first, *others = _SPELLINGS[role]
            names = [f"{prefix}__{first}", *(f"{prefix}_{word}" for word in (first, *others))]
            advice = f"map it, as in ports={{{role!r}: ...}}"
            raise self._missing(names if prefix else _SPELLINGS[role], advice)
        return port

    def _mapped(self, ours: str, theirs: str | None, layout: PortLayout) -> BoundPort | None:
        if theirs is None:
            return None
        if (port := self._first([theirs], layout)) is None:
            raise self._missing([theirs], f"it was given for {ours}")
        return port

    def _first(self, names: Sequence[str], layout: PortLayout) -> BoundPort | None:
        # VHDL cannot spell a double underscore.
        for name in (*names, *(name.replace("__", "_") for name in names)):
            if name in self._names:
                return BoundPort(name, self.dut[name], layout)
            if theirs := next((n for n in self._names if n.lower() == name.lower()), None):
                return BoundPort(theirs, self.dut[theirs], layout)
        return None

    @cached_property
    def _names(self) -> list[str]:
        # Iterating over `dut` would also keep the handles that it finds, and under Verilator
        # those are inner copies of the ports, which cannot be driven.
        found = self.dut._handle.iterate(cocotb.simulator.OBJECTS)
        return [thing.get_name_string() for thing in found]

    def _missing(self, names: Sequence[str], advice: str) -> BindingError:
        by_lower = {name.lower(): name for name in self._names}
        near = [by_lower[n] for n in get_close_matches(names[0].lower(), by_lower, 4, 0.4)]
        hint = f" (it has {', '.join(near)})" if near else ""
        return BindingError(f"{self.dut._name} has no port {' or '.join(names)}{hint}; {advice}")


def _spellings(prefix: str, role: str) -> list[str]:
    joints = ("__", "_", "") if prefix else ("",)
    return [f"{prefix}{joint}{word}" for word in _SPELLINGS[role] for joint in joints]


def check_roles(ports: PortMap | None, *roles: str) -> None:
    if unknown := [role for role in ports or () if role not in roles]:
        raise BindingError(f"no port has the role {unknown[0]!r}; choose from {', '.join(roles)}")


_bindings: dict[Handle, Binding] = {}


def bind(
    dut: Handle,
    *,
    clock: str | None = None,
    reset: str | None = None,
    reset_active_low: bool | None = None,
    ports: PortMap | None = None,
    layouts: Mapping[str, PortLayout] | None = None,
    timeout: int | None = TIMEOUT_CLOCKS,
) -> None:
    """Tells the kit what it cannot guess of a design. It holds until the next call.

    `ports` maps the names that a test uses, such as "i__payload", to the design's own, and
    `layouts` gives fields by the test's names. A reset is active low if its name says so. A
    source or sink that waits fails once no stream has moved for `timeout` clocks.
    """
    named = {ours: theirs for ours, theirs in (("clk", clock), ("rst", reset)) if theirs}
    _bindings[dut] = Binding(dut, {**(ports or {}), **named}, layouts or {})
    _bindings[dut].reset_active_low, _bindings[dut].timeout = reset_active_low, timeout


def binding_of(dut: Handle) -> Binding:
    if dut not in _bindings:
        bind(dut)
    return _bindings[dut]


def write(dut: Handle, port: str, item: Item) -> None:
    """Drives a port with a number, a record or a mapping."""
    found = binding_of(dut).port(port)
    found.drive(found.pack(item))


def read(dut: Handle, port: str) -> Item:
    """A port's value: a number, or dictionaries if its layout has fields."""
    found = binding_of(dut).port(port)
    return unpack(found.fields, found.bits())
