"""What tests share with the benches: public data and outside tools."""

from cabsig.cocotb_tests.support import PUBLIC_DATA, outside_tool, public_file

__all__ = ["PUBLIC_DATA", "outside_tool", "public_file"]
