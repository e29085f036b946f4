"""The localizer's inner loops in C; `reference` defines what each one computes.

Every C file under this folder goes into `_loops`. See binding/binding.h for how to add a loop.
"""

from lipdf_localization.mcl.kernels._loops import *  # noqa: F403
