import sys

from numa.cli import main

sys.exit(main())
