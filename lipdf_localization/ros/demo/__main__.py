"""Run the demo."""

import signal
import sys

from lipdf_localization.ros.demo.command import main

signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that the nodes are stopped.
sys.exit(main())
