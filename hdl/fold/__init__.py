"""Folding: any stage, run on one small arithmetic unit with its state in RAM."""
