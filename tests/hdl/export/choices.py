"""The exports that are tested: every core, and the designs that change one most."""

from cabsig.hdl.cores import CORES

ONE_LANE = {
    channel: f"receiver --redundancy 1oo1 --channels {channel}"
    for channel in ("alsen", "alsn", "cdma")
}
CLASSIC = "receiver --redundancy 2oo4 --channels alsen --alsen-decider classic"
EXPORTS = [*CORES, *ONE_LANE.values(), CLASSIC, "receiver --channels alsen --tuner"]
