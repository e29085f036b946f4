"""An initial pose on its way to the localizer."""

from lipdf_localization.arrays import Array
from lipdf_localization.mcl.feed.odometry import Odometry, Sample, Source
from lipdf_localization.mcl.filter.uncertainty import check_pose
from lipdf_localization.mcl.geometry.transform import Transform
from lipdf_localization.mcl.pose import Pose


class InitialPose:
    """A pose, and the odometry at the time it was true, so that later motion is not lost."""

    def __init__(self, pose: Pose, covariance: Array | None, stamp: float | None) -> None:
        check_pose(pose, covariance)
        self.pose, self.covariance = pose, covariance
        self.odometry: Pose | None = None  # On the path that the localizer is given.
        self._stamp = stamp
        self._noted: dict[Source, Transform] = {}

    def note(self, odometry: Odometry) -> None:
        """Note what each source says now, since its history may not last until the next scan."""
        if self._stamp is None or self.odometry is not None:
            return
        for source in (odometry.topic, odometry.tf):
            if source not in self._noted and (then := self._exact(source) or source.newest()):
                self._noted[source] = then

    def settle(self, odometry: Odometry, sample: Sample) -> None:
        """Tie the pose to the path, which has just been extended to a scan's sample."""
        if self._stamp is not None and self.odometry is None:
            then = self._exact(sample.source) or self._noted.get(sample.source)
            self.odometry = odometry.on_path(then or sample.transform)

    def forget_time(self) -> None:
        """Let a pose that was stamped by an old clock hold at the next scan."""
        self._stamp = None

    def _exact(self, source: Source) -> Transform | None:
        return source.at(self._stamp) if self._stamp else None
