"""A design's netlist as Verilog that leaves idle logic alone, and so simulates faster."""
