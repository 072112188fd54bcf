"""A hump yard's nodes, as their twin or as gateware under Verilator."""
