"""ALS-EN values as published, for tests to compare with."""

WORDS = bytes.fromhex("01 1F 2C 32 4A 54 67 79 86 98 AB B5 CD D3 E0 FE")
DEGREES_OF_KK1_SG3 = (0, 0, 90, 180, -90, -90, 180, -90)
