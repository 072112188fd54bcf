"""The cocotb module that runs the chosen cases, and keeps a journal that outlives a crash."""

import json
import traceback
from importlib import import_module
from typing import Any

import cocotb
import pytest
from cocotb.simtime import get_sim_time

from cabsig.testkit import values
from cabsig.testkit.ports import Handle
from cabsig.verify.benches.watch import (
    expect_time_to_pass,
    unknown_output,
    watch,
    watch_for_a_hang,
)
from cabsig.verify.cases import Case

_CASES: list[Case] = values()["cases"]


def _bench(case: Case) -> Any:
    module, _, name = case.bench.partition(":")
    found = getattr(import_module(module), name)
    return getattr(found, "func", found)  # Ours are wrapped by `cocotb.test`.


def _note(**entry: object) -> None:
    with values()["journal"].open("a") as journal:
        print(json.dumps(entry | {"time_ns": round(get_sim_time("ns"))}), file=journal)


_BENCHES = list(map(_bench, _CASES))
expect_time_to_pass()


@cocotb.test
@cocotb.parametrize(number=range(len(_CASES)))
async def case(dut: Handle, number: int) -> None:
    if watch.broken:
        pytest.skip("an earlier case broke down")
    for name in values()["layouts"]:
        if values()["language"] == "vhdl":  # So that a bench can still write dut.i__valid.
            dut._sub_handles[name] = dut[name.replace("__", "_")]
    values()["parameters"], watch.awaited = _CASES[number].parameters, None
    _note(number=number)
    cocotb.start_soon(watch_for_a_hang(dut))
    try:
        await _BENCHES[number](dut, **_CASES[number].arguments)
    except AssertionError as error:
        # A bare assert in one of our benches gives both values, and its text says what they are.
        if (line := traceback.extract_tb(error.__traceback__)[-1].line or "").startswith("assert"):
            raise AssertionError(f"{line} fails: {str(error).removeprefix('assert ')}") from None
        raise
    finally:
        unknown = unknown_output(dut)
        _note(number=number, unknown=unknown)
    if unknown:
        raise AssertionError(unknown)
