"""What a hump yard's controllers take from the lineside, and tell each other."""
