"""The beam sensor model under its earlier name."""

from lipdf_localization.mcl.sensor.models.beam import Model as BeamModel

__all__ = ['BeamModel']
