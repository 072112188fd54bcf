"""The two other published ALSN deciders, as floating-point models that have no gateware."""
