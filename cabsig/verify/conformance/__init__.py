"""Judges a whole receiver of any design: samples in, messages out, by the receiving conditions."""

from cabsig.models.interface import CHANNELS

# The channel that each name of `cabsig verify` stands for.
CONFORMANCE = {f"{channel}-conformance": channel for channel in CHANNELS}
