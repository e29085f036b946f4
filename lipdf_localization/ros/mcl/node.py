"""``lipdf_mcl``: the localizer as a lifecycle node that takes nav2_amcl's place."""

import contextlib
import logging
import sys
from collections.abc import Sequence

from rclpy.exceptions import InvalidHandle
from rclpy.lifecycle import LifecycleState, TransitionCallbackReturn
from rclpy.parameter import Parameter

from lipdf_localization.backend import resolve_backend
from lipdf_localization.io.maps import load_map
from lipdf_localization.io.parameter_files import repair_parameters
from lipdf_localization.mcl.occupancy import OccupancyMap
from lipdf_localization.mcl.pose import Pose
from lipdf_localization.mcl.robot_settings import RobotSettings
from lipdf_localization.ros.common.bond import HAS_BOND, Bond
from lipdf_localization.ros.common.executor import create_chore
from lipdf_localization.ros.common.graph import check_topic
from lipdf_localization.ros.common.lifecycle import SelfStartingNode
from lipdf_localization.ros.common.logs import guarded
from lipdf_localization.ros.common.node_parameters import NodeParameters, given_parameters
from lipdf_localization.ros.common.parameter_arguments import plain_parameter_files
from lipdf_localization.ros.common.polling import poll_clock
from lipdf_localization.ros.common.process import run_node
from lipdf_localization.ros.common.transforms import HAS_TF
from lipdf_localization.ros.mcl import diagnosis
from lipdf_localization.ros.mcl.health import Health
from lipdf_localization.ros.mcl.last_pose import LastPose
from lipdf_localization.ros.mcl.maps import read_map_file
from lipdf_localization.ros.mcl.nav2 import ParticleCloud
from lipdf_localization.ros.mcl.pipeline import Pipeline

NODE_NAME = 'amcl'
START_UP_ONLY = ('autostart_node', 'bond_heartbeat_period')

_REPORT_PERIOD = 0.5
# A worker that runs Python, as a search does, keeps the interpreter for this long each time the
# node's thread lets go of it, which is hundreds of times in a NumPy update.
_SWITCH_INTERVAL = 1e-4
_WITHOUT = {
    'tf2_ros is not installed: no transform is published, motion comes from odom_topic, and '
    "the laser's mount from the parameters laser_x, laser_y and laser_yaw.": HAS_TF,
    'nav2_msgs is not installed: there is no particle_cloud topic (see particle_poses) and no '
    'set_initial_pose service.': ParticleCloud,
    'bond is not installed: a lifecycle manager needs bond_timeout 0.': HAS_BOND,
}

_log = logging.getLogger('lipdf_localization.ros.mcl.node')  # Also when run as __main__.


class MclNode(SelfStartingNode):
    """Parameters and lifecycle; `Pipeline` does the work between configure and cleanup."""

    def __init__(self) -> None:
        super().__init__(NODE_NAME)
        self._pipeline: Pipeline | None = None
        self._bond: Bond | None = None
        self._from_file: OccupancyMap | None = None
        self._last_known: LastPose | None = None
        self._keep_pose = False
        defaults = RobotSettings()
        given = repair_parameters(defaults, given_parameters(self))
        self._parameter_set = NodeParameters(
            self, defaults, self._change, read_only=START_UP_ONLY, given=given
        )
        self._check(self.settings, defaults)
        self._from_file = read_map_file(self.settings)
        self._waker = self.create_guard_condition(self._process)
        self._health = Health(self, lambda: self.settings)
        # By the wall clock, since simulated time that stands still is among the things to report.
        create_chore(self, _REPORT_PERIOD, self._report)
        for consequence, installed in _WITHOUT.items():
            if not installed:
                self.get_logger().info(consequence)
        if self.settings.autostart_node:
            self.start_itself()

    @property
    def settings(self) -> RobotSettings:
        """The parameters' values."""
        return self._parameter_set.settings

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Make the topics and services, and resume from the last pose. No map is needed yet."""
        self._keep_pose = self.handing_over
        self._health.restart()
        with guarded('configure'):
            if not self.handing_over:
                self._set_up()
            return TransitionCallbackReturn.SUCCESS
        self._tear_down()
        return TransitionCallbackReturn.FAILURE

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Begin to localize, and start the bond."""
        if self._pipeline:
            self._pipeline.activate(keep_pose=self._keep_pose)
        self._keep_pose = False
        if self._bond:
            self._bond.start()
        self._health.restart()
        _log.info('Active.')
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Ignore scans, and end the bond."""
        if self._pipeline:
            self._pipeline.deactivate()
        if self._bond:
            self._bond.stop()
        self._health.restart()
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Drop all but the last pose."""
        if not self.handing_over:
            self._tear_down()
            pose = self._last_known and self._last_known.pose
            if pose and self.settings.set_initial_pose:
                values = zip(Pose._fields, map(float, pose), strict=True)
                self.set_parameters([Parameter(f'initial_pose.{n}', value=v) for n, v in values])
        return TransitionCallbackReturn.SUCCESS

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Stop for good."""
        self._health.restart()
        self._tear_down()
        return TransitionCallbackReturn.SUCCESS

    on_error = on_shutdown

    def destroy_node(self) -> None:
        """Lock, end the bond and save the pose before going."""
        if hasattr(self, '_health'):  # From Kilted on, rclpy also destroys a half-built node.
            with guarded('the shutdown'):
                self._health.restart()
                self._tear_down()
        super().destroy_node()

    def _set_up(self) -> None:
        settings = self.settings
        self._pipeline = Pipeline(self, settings, self._health, self._wake)
        if HAS_BOND and settings.bond_heartbeat_period > 0:
            self._bond = Bond(self, settings.bond_heartbeat_period)
        self._pipeline.configure(settings, self._from_file)
        if settings.always_reset_initial_pose:
            self._last_known = None
        if self._last_known:
            self._pipeline.requests.resume(self._last_known)

    def _tear_down(self) -> None:
        pipeline, bond = self._pipeline, self._bond
        self._pipeline = self._bond = None
        if bond:
            bond.close()
        if pipeline:
            self._last_known = pipeline.last_known or self._last_known
            pipeline.close()

    def _check(self, settings: RobotSettings, before: RobotSettings) -> None:
        if settings.protected_map_file not in ('', before.protected_map_file):
            load_map(settings.protected_map_file)
        resolve_backend(settings.backend)
        check_topic(self, 'scan_topic', settings.scan_topic)
        check_topic(self, 'map_topic', settings.map_topic)
        if settings.odom_topic:
            check_topic(self, 'odom_topic', settings.odom_topic)
        for name in ('extra_scan_topics', 'cloud_topics'):
            for topic in getattr(settings, name):
                check_topic(self, name, topic)

    def _change(self, settings: RobotSettings) -> None:
        self._check(settings, self.settings)
        if settings.map_file != self.settings.map_file:
            self._from_file = read_map_file(settings)
        if self._pipeline:
            self._pipeline.configure(settings, self._from_file)
            self._wake()

    def _wake(self) -> None:
        """Have `_process` run soon; any thread may call this, even after the node has gone."""
        with contextlib.suppress(InvalidHandle, RuntimeError):
            self._waker.trigger()

    def _process(self) -> None:
        if self._pipeline:
            self._pipeline.process()

    def _report(self) -> None:
        pipeline = self._pipeline
        if pipeline is None:
            poll_clock(self)
            self._health.report(diagnosis.reasons_to_wait(self, None), {}, {})
            return
        pipeline.tend()
        if waiting := diagnosis.reasons_to_wait(self, pipeline):
            pipeline.outputs.markers.send_waiting()
        self._health.report(waiting, diagnosis.doubts(self, pipeline), diagnosis.figures(pipeline))


def main(args: Sequence[str] | None = None) -> int:
    """Run the node, and return the exit status."""
    sys.setswitchinterval(_SWITCH_INTERVAL)
    with plain_parameter_files(sys.argv if args is None else args, NODE_NAME) as arguments:
        return run_node(MclNode, arguments)


if __name__ == '__main__':
    sys.exit(main())
