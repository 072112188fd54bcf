"""An open cab-signal receiver for 1520 mm railways.

    for event in cabsig.decode("track.wav", scale=4):
        print(event.t, event.channel, event.message)

Each name is imported on first use, so that `import cabsig` waits for no library.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING

from cabsig import moved

# A wheel has models/ and its kin inside this folder. A checkout has them beside it, with links
# here for tools that do not run code. Python goes to the folders, as not every system makes links.
_MODELS = os.path.join(__path__[0], "models")
if os.path.islink(_MODELS) or not os.path.isdir(_MODELS):
    __path__.insert(0, os.path.dirname(__path__[0]))

moved.install()

_MODULES = {
    "CabsigError": "models.errors",
    "DecodedEvent": "api",
    "DumpComparison": "sim.compare.dumps",
    "Event": "models.events",
    "Generated": "sim.generate",
    "Inspection": "sim.inspection.record",
    "LineRecord": "sim.records.line",
    "StageComparison": "sim.compare.stages",
    "TripRecord": "sim.records.trip",
    "YardRecord": "sim.records.yard",
    **dict.fromkeys(("compare", "decode", "generate", "inspect", "run"), "api"),
}

if TYPE_CHECKING:
    from cabsig.api import DecodedEvent as DecodedEvent
    from cabsig.api import compare as compare
    from cabsig.api import decode as decode
    from cabsig.api import generate as generate
    from cabsig.api import inspect as inspect
    from cabsig.api import run as run
    from cabsig.models.errors import CabsigError as CabsigError
    from cabsig.models.events import Event as Event
    from cabsig.sim.compare.dumps import DumpComparison as DumpComparison
    from cabsig.sim.compare.stages import StageComparison as StageComparison
    from cabsig.sim.generate import Generated as Generated
    from cabsig.sim.inspection.record import Inspection as Inspection
    from cabsig.sim.records.line import LineRecord as LineRecord
    from cabsig.sim.records.trip import TripRecord as TripRecord
    from cabsig.sim.records.yard import YardRecord as YardRecord

    __version__: str
else:  # Hidden from type checkers, which would otherwise accept any name.
    __all__ = list(_MODULES)

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("cabsig")
        if name not in _MODULES:
            raise AttributeError(f"module 'cabsig' has no attribute {name!r}")
        return getattr(import_module(f"cabsig.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
