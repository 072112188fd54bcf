"""The vigilance check: lamp, whistle, brake."""

LAMP_SECONDS = 6.0
WHISTLE_SECONDS = 6.0
# The periods take these values in turn, so that a driver cannot answer by rhythm.
_SPREAD = (0.5, 0.1, 0.8, 0.3, 0.9, 0.0, 0.6)
SHORT_PERIOD = (30.0, 40.0)
LONG_PERIOD = (60.0, 90.0)


class Vigilance:
    """The check that the driver is awake. `cause` is that of the check now open, or None."""

    def __init__(self) -> None:
        self.cause: str | None = None
        self.whistle = False
        self._asked = 0.0
        self._quiet_since: float | None = None
        self._checks = 0

    def ask(self, t: float, cause: str) -> None:
        """A check that is already open keeps its time."""
        if self.cause is None:
            self.cause, self._asked = cause, t
            self._checks += 1

    def repeat(self, t: float, period: tuple[float, float] | None) -> None:
        """Asks once a period, for as long as there is one."""
        if period is None or self._quiet_since is None or self.cause:
            self._quiet_since = t if period else None
            return
        least, most = period
        if t - self._quiet_since >= least + (most - least) * _SPREAD[self._checks % len(_SPREAD)]:
            self.ask(t, "vigilance")

    def step(self, t: float, rb: bool, rbs: bool) -> str | None:
        """Takes fresh presses of the handles. The cause for which to brake, or None."""
        if self.cause is None:
            return None
        if rbs or (rb and not self.whistle):
            self.close()
            return None
        self.whistle = t - self._asked >= LAMP_SECONDS
        return self.cause if t - self._asked >= LAMP_SECONDS + WHISTLE_SECONDS else None

    def close(self) -> None:
        self.cause, self.whistle = None, False
