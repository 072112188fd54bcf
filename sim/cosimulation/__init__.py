"""What the closed loops of a trip, a line and a yard have in common."""
