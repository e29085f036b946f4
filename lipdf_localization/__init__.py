"""Monte Carlo localization and particle filters with Li-PDF weight updates."""

import sys

from lipdf_localization.moved import Forwarder

__version__ = '0.1.0'

sys.meta_path.insert(0, Forwarder())
