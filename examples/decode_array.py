"""The Python API: decode an array of rail current, and say what each message allows.

Run it with `python examples/decode_array.py`. Add `rtl` to run the gateware and not its twin.
"""

import sys

import numpy as np
from numpy.typing import NDArray

from cabsig.models.interface import Design, Settings
from cabsig.models.meaning import Interpreter
from cabsig.models.sampling import quantise
from cabsig.sim.engines import open_engine
from cabsig.sim.formats.alsen_table import load_table

RATE = 8000
# Seconds of pulse, gap, pulse and so on, as a KPT-5 transmitter keys them.
GREEN = [0.35, 0.12, 0.22, 0.12, 0.22, 0.57]
YELLOW = [0.38, 0.12, 0.38, 0.72]


def rail_current() -> NDArray[np.float64]:
    """Amperes: 8 s each of green, yellow and no code on 25 Hz, all under 20 A of traction."""
    lengths = np.array([*GREEN * 5, *YELLOW * 5, 0, 8])
    keyed = np.repeat(np.arange(len(lengths)) % 2 == 0, np.rint(lengths * RATE).astype(int))
    turns = 2 * np.pi * np.arange(len(keyed)) / RATE
    return np.sqrt(2) * (2 * keyed * np.sin(25 * turns) + 20 * np.sin(50 * turns))


def main(engine_name: str = "model") -> None:
    interpreter = Interpreter(load_table())
    design, settings = Design(channels=("alsn",)), Settings(alsn_carrier="25")
    with open_engine(engine_name, design, settings) as engine:
        # Chunks may be of any length, as they come from a sound card or a file.
        for chunk in np.array_split(quantise(rail_current()), 100):
            for event in engine.feed(chunk):
                meaning = interpreter.read(event.channel, event.message).meaning
                said = f"{meaning.aspect}, {meaning.free_blocks} free" if meaning else "no code"
                print(f"{event.t:5.2f} s  {said}")


if __name__ == "__main__":
    main(*sys.argv[1:])
