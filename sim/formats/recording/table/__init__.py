"""Recordings saved as text, by an oscilloscope, a logger or a spreadsheet."""
