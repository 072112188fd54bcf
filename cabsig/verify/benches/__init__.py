"""The side of `cabsig verify` that runs in the simulator."""
