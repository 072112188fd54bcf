"""The earlier import path of `cabsig.hdl.bitfields`."""

from cabsig.hdl.bitfields import Field, Keys, fields_of

__all__ = ["Field", "Keys", "fields_of"]
