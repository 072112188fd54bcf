"""What synthesis made of the iCEBreaker's default build, driven by its pins at 12 MHz."""

from dataclasses import replace

import pytest

from cabsig.boards.build.flow import build
from cabsig.boards.icebreaker import ICEBREAKER
from cabsig.hdl.device import Fittings
from cabsig.models.interface import Settings
from cabsig.models.sampling import quantise
from cabsig.sim.engines import open_engine
from cabsig.sim.engines.board.engine import BoardEngine
from cabsig.sim.engines.board.simulated import SimulatedBoard
from cabsig.sim.formats.alsen_table import load_table
from cabsig.sim.products import RECEIVER_PART, plan_device
from tests.recordings import alsen
from tests.sim.engines.board.netlist import netlist_simulator

DESIGN = ICEBREAKER.default_design


@pytest.fixture
def netlist():
    """From the same cached build as `cabsig build icebreaker`."""
    plan = plan_device(ICEBREAKER, DESIGN, load_table(None), Fittings())
    lanes = {RECEIVER_PART: DESIGN.architecture.lanes}
    return build(ICEBREAKER, plan, lanes=lanes).bitstream.with_name("top.json")


@pytest.mark.evidence
def test_the_synthesised_netlist_passes_its_self_test_and_decodes_a_message(netlist, tmp_path):
    # Not the message of the board's own transmitter.
    samples = quantise(alsen(4, 2, message=(5, 10)))
    [expected] = open_engine("model", DESIGN, Settings()).feed(samples)
    assert expected.message == {"kk": 5, "sg": 10}

    with SimulatedBoard(netlist_simulator(netlist, tmp_path)) as board:
        options = {"port": board.port, "notify": pytest.fail, "timeout": 300}
        with BoardEngine(DESIGN, Settings(), **options) as engine:
            assert engine.held == replace(DESIGN, folded=True)
            assert engine.feed(samples[: expected.sample]) == [expected]
