import sys

from mcsurv.cli.main import main

sys.exit(main())
