"""Wayside signalling: from where trains are to what the signals show and the rails carry."""

from cabsig.models.physics.signalling.codes import CDMA_SEQUENCES, Coding
from cabsig.models.physics.signalling.line import ORDER_KINDS, Block, Order, Sighting, Signalling

__all__ = ["CDMA_SEQUENCES", "ORDER_KINDS", "Block", "Coding", "Order", "Sighting", "Signalling"]
