import sys

from objnav.cli import main

sys.exit(main())
