"""How far a radio signal carries, and what happens to a frame on the way."""
