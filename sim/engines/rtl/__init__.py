"""The receiver's gateware under Verilator."""
