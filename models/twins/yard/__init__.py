"""Twins of a hump yard's controllers."""
