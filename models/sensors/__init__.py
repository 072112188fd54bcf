"""Sensors: each takes the simulated truth and gives only what its instrument could tell."""
