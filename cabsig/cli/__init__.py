"""The cabsig command: arguments in, text out."""
