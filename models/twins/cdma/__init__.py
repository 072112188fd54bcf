"""Twins of the CDMA-ALS channel's stages."""
