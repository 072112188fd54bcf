"""Seeded campaigns that measure receivers against one kind of trouble at a time."""
