"""Waveform dumps in the VCD format."""
