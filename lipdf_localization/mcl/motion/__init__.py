"""The robot's motion: the odometry path and its noise."""

from lipdf_localization.mcl.motion.model import LONG_STEP, MotionModel

__all__ = ['LONG_STEP', 'MotionModel']
