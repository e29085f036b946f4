"""Every parameter of the node: the localizer's, and those that tie it to a robot."""

from dataclasses import dataclass, fields

from lipdf_localization.errors import InputError
from lipdf_localization.mcl.settings import LocalizerSettings
from lipdf_localization.parameters import parameter


@dataclass(frozen=True)
class RobotSettings(LocalizerSettings):
    """What a parameter file may hold. The node and ``lipdf replay`` both read it."""

    global_frame_id: str = parameter('map', "The map's frame.")
    odom_frame_id: str = parameter('odom', 'The odometry frame.')
    base_frame_id: str = parameter('base_footprint', "The robot's frame.")
    scan_topic: str = parameter('scan', 'The laser topic; several lasers may share it.')
    extra_scan_topics: tuple[str, ...] = parameter((), 'The topics of further lasers.')
    odom_topic: str = parameter('odom', 'The odometry topic; if empty or silent, TF is used.')
    map_topic: str = parameter('map', 'The map topic.')
    map_file: str = parameter('', 'A map YAML file to load, and to publish on `map_topic`.')
    first_map_only: bool = parameter(False, 'Ignore every map after the first.')

    laser_x: float = parameter(0.0, "The laser's x in the base frame where there is no TF (m).")
    laser_y: float = parameter(0.0, "The laser's y, likewise (m).")
    laser_roll: float = parameter(0.0, "The laser's roll, likewise (rad); pi is upside down.")
    laser_pitch: float = parameter(0.0, "The laser's pitch, likewise (rad).")
    laser_yaw: float = parameter(0.0, "The laser's yaw, likewise (rad).")

    tf_broadcast: bool = parameter(True, 'Publish the transform from map to odom.')
    transform_tolerance: float = parameter(
        1.0,
        'Post-dates that transform, and is how long a scan may wait for odometry (s).',
        minimum=0.0,
        maximum=3600.0,
    )

    set_initial_pose: bool = parameter(False, 'Start from `initial_pose` on activation.')
    initial_pose_x: float = parameter(0.0, 'Initial x (m).', name='initial_pose.x')
    initial_pose_y: float = parameter(0.0, 'Initial y (m).', name='initial_pose.y')
    initial_pose_z: float = parameter(
        0.0, 'Poses are planar.', name='initial_pose.z', no_effect=True
    )
    initial_pose_yaw: float = parameter(0.0, 'Initial heading (rad).', name='initial_pose.yaw')
    always_reset_initial_pose: bool = parameter(False, 'Forget the last pose on configure.')
    save_pose_rate: float = parameter(0.5, 'How often the pose is saved (Hz); 0 or less: never.')
    saved_pose_filepath: str = parameter(
        '', 'Save the pose here. Empty: under `ROS_HOME`, and only if it is to be restored.'
    )
    initialize_at_saved_pose: bool = parameter(False, 'Start from the saved pose, if any.')

    autostart_node: bool = parameter(True, 'Configure and activate without a lifecycle manager.')
    bond_heartbeat_period: float = parameter(0.1, 'Bond heartbeat period (s); 0 or less: none.')
    allow_parameter_qos_overrides: bool = parameter(
        True, 'QoS is fixed, and inputs accept all the usual kinds.', no_effect=True
    )
    introspection_mode: str = parameter(
        'disabled', 'Service calls are not published.', no_effect=True
    )
    service_introspection_mode: str = parameter(
        'disabled', "Kilted's name for `introspection_mode`.", no_effect=True
    )

    cloud_topics: tuple[str, ...] = parameter((), 'Point cloud topics, beside or without lasers.')
    cloud_min_height: float = parameter(0.15, 'Ignore points lower than this above the floor (m).')
    cloud_max_height: float = parameter(0.6, 'Ignore points higher than this above the floor (m).')
    base_height: float = parameter(
        -1.0, "The base frame's height above the floor (m); negative: find it out."
    )
    laser_only: bool = parameter(
        False, 'Use no odometry, and publish the transform from odom to base too.'
    )

    fresh_transform: bool = parameter(
        False, 'Post-date map to odom only as far as look-ups at the present time need.'
    )
    lock_position_sigma: float = parameter(
        0.5, "Lock when the position's standard deviation is above this (m).", minimum=0.0
    )
    lock_heading_sigma: float = parameter(
        0.35, "Lock when the heading's standard deviation is above this (rad).", minimum=0.0
    )

    gather_map_changes: bool = parameter(
        False, 'Publish what has changed in the building, and offer a refreshed map.'
    )
    refreshed_map_file: str = parameter(
        '', 'The YAML file that `save_refreshed_map` writes. Empty: under `ROS_HOME`.'
    )
    protected_map_file: str = parameter(
        '', 'A map YAML file under whose occupied cells nothing is changed.'
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ('global_frame_id', 'odom_frame_id', 'base_frame_id'):
            if not getattr(self, name).lstrip('/'):
                raise InputError(f'parameter {name} must name a frame')

    def for_localizer(self) -> LocalizerSettings:
        """Return the localizer's own part."""
        names = (field.name for field in fields(LocalizerSettings))
        return LocalizerSettings(**{name: getattr(self, name) for name in names})
