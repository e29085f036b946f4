"""Run the ``lipdf`` command as ``python -m lipdf_localization.cli``."""

import sys

from lipdf_localization.cli.main import main

sys.exit(main())
