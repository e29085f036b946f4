"""The demo: ``python -m lipdf_localization.ros.demo``."""

from lipdf_localization.ros.demo.command import RMSE_LIMIT, main

__all__ = ['RMSE_LIMIT', 'main']
