import sys

from avisim.cli import main

sys.exit(main())
