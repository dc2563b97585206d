import sys

from pbwmc.cli import main

sys.exit(main())
