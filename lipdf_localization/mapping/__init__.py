"""Find what has changed in a building, and refresh its map in the same frame.

::

    survey = Survey(occupancy)
    for scan, odometry in readings:
        survey.add(localizer.update(scan, odometry), scan, localizer.end_points)
    refreshed = survey.refresh().occupancy
"""

from lipdf_localization.mapping.changes import Change, Refresh
from lipdf_localization.mapping.survey import Survey

__all__ = ['Change', 'Refresh', 'Survey']
