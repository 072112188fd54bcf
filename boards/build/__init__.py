"""From a design to a bitstream in a board."""
