"""Twins of the ALS-EN channel's stages."""
