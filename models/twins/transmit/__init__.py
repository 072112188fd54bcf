"""Twins of the gateware transmitters, and the tables they share."""
