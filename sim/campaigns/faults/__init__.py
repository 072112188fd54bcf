"""Simulated hardware faults, injected into the running gateware."""
