"""What signals and the world are, and the bit-exact twin of each gateware block."""

import time

# A source that changes after this may differ from its module in memory: see common/compiler.py.
IMPORTED_AT = time.time()
