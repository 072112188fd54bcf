"""What guards against faults: lanes and their voter, the safety code, self-test, fail-safe I/O."""
