"""How often noise alone gives a message on each channel, by calculation."""
