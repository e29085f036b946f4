"""The sensor models. Each file is a value of ``laser_model_type``, and defines `Model`."""

import importlib
import pkgutil
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # The settings import this module for their choices.
    from lipdf_localization.mcl.sensor.model import SensorModel
    from lipdf_localization.mcl.settings import LocalizerSettings
    from lipdf_localization.mcl.world.walls import Walls

MODEL_TYPES = tuple(module.name for module in pkgutil.iter_modules(__path__))


def model_class(settings: 'LocalizerSettings') -> type['SensorModel']:
    """Return the class that ``laser_model_type`` names."""
    return importlib.import_module(f'{__name__}.{settings.laser_model_type}').Model


def make_model(walls: 'Walls', settings: 'LocalizerSettings') -> 'SensorModel':
    """Return the sensor model that the settings ask for."""
    return model_class(settings)(walls, settings)
