"""Measurements on rail current that need no receiver to succeed."""
