"""A file for each board, and in build/ the flow that makes its bitstream."""
