"""The host's side of a board on a serial port, real or simulated."""
