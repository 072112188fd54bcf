"""Twins of the links to the world outside the chip."""
