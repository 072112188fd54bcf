"""The twin, or bit-exact reference model, of each gateware block, at its path in hdl/."""
