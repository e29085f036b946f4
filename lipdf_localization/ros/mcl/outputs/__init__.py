"""What the node publishes: poses and pictures, transforms, the lock, and the map's changes."""

from lipdf_localization.ros.mcl.outputs.poses import Outputs

__all__ = ['Outputs']
