"""The line's map, arranged for look-up by position."""

import math
from bisect import bisect_right

from cabsig.sim.control.onboard.braking_curves import braking_curve, stopping_distance_m
from cabsig.sim.control.onboard.ports import LineMap, MapObject, TrainData


class Route:
    """The limits, signals and objects that one train meets. It holds no state of the trip."""

    def __init__(self, line_map: LineMap, train: TrainData) -> None:
        self.line_map = line_map
        self._train = train
        self._objects = sorted(line_map.objects)
        self._places = [thing.position_m for thing in self._objects]
        self.signals = [thing.position_m for thing in self._objects if thing.kind == "signal"]
        spans = [(start, end + train.length_m, kmh) for start, end, kmh in line_map.limits]
        self._edges = sorted({edge for start, end, _ in spans for edge in (start, end)})
        self._kmh = [
            min([train.max_kmh, *(kmh for start, end, kmh in spans if start <= edge < end)])
            for edge in (-math.inf, *self._edges)
        ]
        self._horizon_m = stopping_distance_m(train, train.max_kmh)

    def limit(self, position_m: float | None) -> tuple[float, float]:
        """Permitted and target km/h. A train that could be anywhere gets the lowest limit."""
        if position_m is None:
            return min(self._kmh), min(self._kmh)
        index = bisect_right(self._edges, position_m)
        permitted = target = self._kmh[index]
        while index < len(self._edges) and self._edges[index] - position_m < self._horizon_m:
            ahead = self._kmh[index + 1]
            if ahead < permitted:
                curve = braking_curve(self._train, self._edges[index] - position_m, ahead)
                if curve < permitted:
                    permitted, target = curve, ahead
            index += 1
        return permitted, target

    def next_signal(self, position_m: float) -> float | None:
        index = bisect_right(self.signals, position_m)
        return self.signals[index] if index < len(self.signals) else None

    def signal(self, index: int) -> float:
        """Beyond the last signal the line counts as free."""
        return self.signals[index] if index < len(self.signals) else math.inf

    def signal_beyond(self, position_m: float, further: int = 0) -> float:
        """The first signal beyond a place, or the one so many `further` on."""
        return self.signal(bisect_right(self.signals, position_m) + further)

    def named(self, name: str, position_m: float) -> float | None:
        """The place of the first signal ahead that the map calls `name` or "signal `name`"."""
        for thing in self._objects[bisect_right(self._places, position_m) :]:
            if thing.kind == "signal" and thing.name in (name, f"signal {name}"):
                return thing.position_m
        return None

    def next_object(self, position_m: float) -> MapObject | None:
        index = bisect_right(self._places, position_m)
        return self._objects[index] if index < len(self._objects) else None
