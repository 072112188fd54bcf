"""Floating-point receivers to compare ours with: ideal and published."""
