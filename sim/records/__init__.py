"""What is kept of a run: plain data, from which accounts and reports are made."""
