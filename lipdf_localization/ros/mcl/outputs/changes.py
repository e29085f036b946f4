"""What has changed in the building: a picture of it, and the refreshed map on request."""

import concurrent.futures
import logging
import os
import time
from pathlib import Path
from typing import Any

from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from std_srvs.srv import Trigger

from lipdf_localization.errors import InputError
from lipdf_localization.io.maps import load_map, read_map_file, save_map
from lipdf_localization.mapping import Survey
from lipdf_localization.mcl.estimate import Estimate
from lipdf_localization.mcl.feed.messages import frame_name
from lipdf_localization.mcl.localizer import Localizer
from lipdf_localization.mcl.occupancy import OccupancyMap
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.mcl.scan import Scan
from lipdf_localization.ros.common.logs import guarded
from lipdf_localization.ros.common.messages import LATCHED, map_message
from lipdf_localization.ros.common.polling import poll_clock
from lipdf_localization.ros.mcl.pose_file import own_file

_PERIOD = 2.0  # The fewest seconds between pictures.
_REST = 50  # Times the work of a picture, so that a large map takes 2% of a core at most.

_log = logging.getLogger(__name__)


class Changes:
    """``map_changes`` and ``save_refreshed_map``. A thread draws and saves from a copy."""

    def __init__(self, node: Node, settings: RobotSettings) -> None:
        self._node, self._settings = node, settings
        self._mask = _read_mask(settings)
        self._occupancy: OccupancyMap | None = None
        self._survey: Survey | None = None
        self._shown: int | None = None  # The survey's views in the last picture.
        self._due = 0.0
        self._worker = concurrent.futures.ThreadPoolExecutor(1, 'map changes')
        self._job: concurrent.futures.Future[None] | None = None
        self._publisher: Any = node.create_publisher(OccupancyGrid, 'map_changes', LATCHED)
        self._service = node.create_service(Trigger, 'save_refreshed_map', self._ask_save)

    def configure(self, settings: RobotSettings) -> None:
        """Follow changed parameters. A new mask begins the evidence anew."""
        if settings.protected_map_file != self._settings.protected_map_file:
            self._mask, self._survey = _read_mask(settings), None
        self._settings = settings

    def note(self, localizer: Localizer, estimate: Estimate, scan: Scan) -> None:
        """Take a scan as evidence. A new map begins the evidence anew."""
        if self._survey is None or localizer.occupancy is not self._occupancy:
            self._occupancy, self._shown = localizer.occupancy, None
            self._survey = Survey(self._occupancy, self._mask)
        self._survey.add(estimate, scan, localizer.end_points)

    def show_if_due(self) -> None:
        """Publish the changes, if there is new evidence."""
        survey, idle = self._survey, self._job is None or self._job.done()
        if survey and survey.views != self._shown and idle and time.monotonic() >= self._due:
            self._shown = survey.views
            self._job = self._worker.submit(self._show, survey.copy())

    def close(self) -> None:
        """Leave the topic, withdraw the service, and let the thread end."""
        self._worker.shutdown(wait=False, cancel_futures=True)
        publisher, self._publisher = self._publisher, None
        self._node.destroy_publisher(publisher)
        self._node.destroy_service(self._service)

    def _show(self, survey: Survey) -> None:
        started, frame = time.thread_time(), frame_name(self._settings.global_frame_id)
        with guarded("the map's changes"):
            message = map_message(survey.refresh().grid(), poll_clock(self._node), frame)
            if publisher := self._publisher:
                publisher.publish(message)
        self._due = time.monotonic() + max(_PERIOD, _REST * (time.thread_time() - started))

    def _ask_save(self, _: Any, response: Any) -> Any:
        if self._survey is None or not self._survey.views:
            response.message = 'there is no evidence yet: drive about while the state is tracking'
            return response
        return self._worker.submit(self._save, self._survey.copy(), response)

    def _save(self, survey: Survey, response: Any) -> Any:
        settings = self._settings
        path = Path(
            os.path.expanduser(settings.refreshed_map_file or own_file(self._node, '_map'))
        )
        try:
            refresh = survey.refresh()
            path.parent.mkdir(parents=True, exist_ok=True)
            save_map(path, refresh.occupancy, keep=_inputs(settings))
        except (InputError, OSError, MemoryError) as error:
            response.message = f'the refreshed map was not saved: {error}'
            _log.warning('%s', response.message)
            return response
        warnings = [f'warning: {text}' for text in refresh.warnings()]
        response.success = True
        response.message = '\n'.join([f'saved {path.absolute()}', *refresh.describe(), *warnings])
        _log.info('%s', response.message)
        return response


def _read_mask(settings: RobotSettings) -> OccupancyMap | None:
    return load_map(settings.protected_map_file) if settings.protected_map_file else None


def _inputs(settings: RobotSettings) -> list[Path]:
    """Return the YAML files and the images of the map and the mask, where they are known."""
    names = filter(None, (settings.map_file, settings.protected_map_file))
    paths = [Path(os.path.expanduser(name)) for name in names]
    return paths + [read_map_file(path).metadata.image for path in paths if path.exists()]
