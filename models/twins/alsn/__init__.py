"""Twins of the ALSN channel's stages."""
