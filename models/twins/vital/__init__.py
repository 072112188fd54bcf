"""Twins of the blocks that guard against faults."""
