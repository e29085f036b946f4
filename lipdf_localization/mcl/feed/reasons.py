"""Say in plain words why a scan cannot be used yet, and what would help."""

from lipdf_localization.mcl.feed.frames import TransformTree
from lipdf_localization.mcl.feed.odometry import HOLD, Odometry, Sample
from lipdf_localization.mcl.robot_settings import RobotSettings

_STALE = 1.5  # Seconds.
_NO_WHEELS = '; for a robot without odometry, set laser_only'
_CLOCK_ADVICE = (
    'check that the laser and the odometry use one clock (use_sim_time on every node, '
    'or time synchronization between computers)'
)


def no_mount(laser: str, base: str, transforms: TransformTree | None) -> str:
    """Explain a missing transform from the base to a laser."""
    if not laser:
        return "the scans have an empty frame_id; set it in the laser's driver"
    frames = transforms.frames() if transforms else ()
    if frames and base not in frames:
        advice = f'set base_frame_id to one of the frames in TF ({_some(transforms)})'
    elif laser in frames:
        advice = 'both are in TF, but in separate trees or at different times'
    else:
        advice = 'publish it (robot_state_publisher, static_transform_publisher)'
    return f'no transform from {base} to the laser frame {laser}: {advice}'


def no_odometry(
    stamp: float,
    newest: float,
    odometry: Odometry,
    settings: RobotSettings,
    transforms: TransformTree | None,
) -> str:
    """Explain why there is no odometry at a scan's stamp; ``newest`` is the last scan's."""
    odom, base = odometry.tf.frames
    topic = f'the topic {settings.odom_topic}' if settings.odom_topic else 'a topic'
    gaps = [
        (stamp - near.stamp, name)
        for source, name in ((odometry.topic, topic), (odometry.tf, 'TF'))
        if (near := source.nearest(stamp))
    ]
    if gaps:
        gap, name = min(gaps, key=lambda pair: abs(pair[0]))
        if odometry.topic.at(stamp):
            child = odometry.topic.frames[1]
            return (
                f'no transform from {child}, the frame of {topic}, to {base}: check base_frame_id'
            )
        if gap < 0 and _keeps_pace(odometry, newest):
            return (
                f'it was taken before the odometry from {odom} to {base} began on {name}; the '
                'scans from then on are used'
            )
        side, fix = 'before the', _CLOCK_ADVICE
        if gap > 0:
            side = 'after the newest'
            gap += max(0.0, newest - stamp)  # Waiting has hidden part of the clocks' offset.
            fix += (
                ', and that odometry still arrives; if it is only late, raise transform_tolerance'
            )
        return (
            f'the scan is stamped {abs(gap):.2f} s {side} odometry from {odom} to {base} '
            f'on {name}: {fix}'
        )
    if transforms is None:
        return f'no odometry on {topic}, and TF is not available: check odom_topic{_NO_WHEELS}'
    return (
        f'no odometry on {topic}, and no transform from {odom} to {base} (frames in TF: '
        f'{_some(transforms)}): check odom_topic, odom_frame_id and base_frame_id{_NO_WHEELS}'
    )


def stale_scan(sample: Sample, odometry: Odometry) -> str | None:
    """Describe a scan that is used although odometry is far ahead of it, as a slow clock does."""
    newest = sample.source.newest()
    lag = newest.stamp - sample.stamp if newest else 0.0
    if lag <= _STALE:
        return None
    odom, base = odometry.tf.frames
    return (
        f'a scan is stamped {lag:.2f} s before the newest odometry from {odom} to {base}: '
        f'unless it came late, {_CLOCK_ADVICE}'
    )


def _keeps_pace(odometry: Odometry, newest_scan: float) -> bool:
    """Return whether the latest odometry and the latest scan agree on the time."""
    latest = filter(None, (odometry.topic.newest(), odometry.tf.newest()))
    return any(abs(sample.stamp - newest_scan) <= HOLD for sample in latest)


def _some(transforms: TransformTree | None) -> str:
    """List a few frames, those that may be the base or the odometry frame first."""
    frames = sorted(
        transforms.frames() if transforms else (),
        key=lambda name: ('base' not in name and 'odom' not in name, name),
    )
    return ', '.join(frames[:6] + ['...'] * (len(frames) > 6)) or 'none'
