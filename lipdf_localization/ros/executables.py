"""The nodes' entry points, which load without ROS so that they can say when it is missing."""

import importlib
import os
import signal
import sys
from functools import partial


def _run(node: str) -> int:
    # Loading takes a second or more, and a stop in that time is as clean as a later one.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: os._exit(0))
    try:
        module = importlib.import_module(f'lipdf_localization.ros.{node}.node')
    except ModuleNotFoundError as error:
        print(
            f"error: {error}; source a ROS 2 install that has this package's dependencies, or "
            "in a clone of the project run pip install '.[all,ros]'",
            file=sys.stderr,
        )
        return 2
    return int(module.main())


benchmark = partial(_run, 'benchmark')
mcl = partial(_run, 'mcl')
sim = partial(_run, 'sim')
tracker = partial(_run, 'tracker')
