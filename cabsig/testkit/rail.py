"""Rail current, as a converter would give it to a design."""

import os
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from cabsig.models.sampling import AMPERES_PER_STEP
from cabsig.testkit.ports import Handle
from cabsig.testkit.streams import Source, StreamOptions


class RailCurrent(Source):
    """A source of signed samples of rail current, one for each 1/8000 s of the signal.

    They are rounded to `amperes_per_step` and clipped to the payload's width.
    """

    def __init__(
        self,
        dut: Handle,
        prefix: str = "i",
        *,
        amperes_per_step: float = AMPERES_PER_STEP,
        spacing: int = 1,
        **options: Unpack[StreamOptions],
    ) -> None:
        options.setdefault("layout", "signed")
        super().__init__(dut, prefix, spacing=spacing, **options)
        if not amperes_per_step > 0:
            raise ValueError(f"amperes_per_step must be above zero, not {amperes_per_step}")
        self._step = amperes_per_step

    async def drive(self, amperes: ArrayLike) -> None:
        """Sends a current that is given at the sample rate."""
        steps = np.rint(np.asarray(amperes, dtype=np.float64) / self._step)
        if steps.ndim != 1 or not np.isfinite(steps).all():
            raise ValueError("a rail current is one row of finite numbers")
        limit = 1 << self._payload.fields[0].width - 1
        await self.send(np.clip(steps, -limit, limit - 1).astype(np.int64).tolist())

    async def play(self, recording: str | os.PathLike[str], **options: Any) -> None:
        """Sends a recording of any rate, as our receiver would be given it.

        The options are `scale`, `sensor`, `channel` and `rate`, as for `cabsig.decode`.
        """
        from cabsig.sim.front_end.samples import open_samples  # Loads the twins' compiler.

        with open_samples(recording, **options) as samples:
            for chunk in samples.read():
                await self.drive(chunk * AMPERES_PER_STEP)
