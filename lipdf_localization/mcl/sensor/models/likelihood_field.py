"""The likelihood field, on every beam."""

from lipdf_localization.mcl.sensor.field_model import FieldModel

Model = FieldModel
