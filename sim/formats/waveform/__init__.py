"""Waveform dumps: VCD, FST and GHW."""
