"""Twins of the signal-processing blocks that channels share."""
