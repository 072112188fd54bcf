"""`python -m cabsig` is the `cabsig` command."""

import sys

from cabsig.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
