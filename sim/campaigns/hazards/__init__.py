"""A seeded search for signals that make a receiver show a message that nobody sent."""
