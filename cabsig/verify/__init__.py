"""Checks of other people's gateware."""
