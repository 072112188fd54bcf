"""Data that a controller may be given: rolling stock, gradients, yard plans and programmes."""
