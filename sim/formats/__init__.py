"""Readers and writers of files: recordings, tables, positions and waveforms."""
