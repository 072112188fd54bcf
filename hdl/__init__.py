"""The gateware, in Amaranth. Each block's constants are in its twin, under models/twins/."""
