import sys

from glintpipe.cli.main import main

sys.exit(main())
