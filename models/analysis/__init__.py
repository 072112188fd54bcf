"""Measurements of signals, and calculations of false rates, reliability, capacity and coverage."""
