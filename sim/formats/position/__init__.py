"""Maps and logs of fixes, read from files."""
