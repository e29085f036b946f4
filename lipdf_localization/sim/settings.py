"""The simulated robot's parameters."""

import math
from dataclasses import dataclass

from lipdf_localization.mcl.scan import MAX_BEAMS
from lipdf_localization.parameters import Settings, parameter

MAX_SPEED = 10.0  # In m/s and rad/s.


@dataclass(frozen=True)
class SimSettings(Settings):
    """The parameters of `Simulation`."""

    random_seed: int = parameter(0, 'Seeds the route and the noise; negative: new on every run.')
    rate: float = parameter(10.0, 'Scans per simulated second.', minimum=0.1, maximum=1000.0)

    set_initial_pose: bool = parameter(False, 'Start at `initial_pose`, not at a random place.')
    initial_pose_x: float = parameter(0.0, 'Initial x (m).', name='initial_pose.x')
    initial_pose_y: float = parameter(0.0, 'Initial y (m).', name='initial_pose.y')
    initial_pose_yaw: float = parameter(0.0, 'Initial heading (rad).', name='initial_pose.yaw')

    explore: bool = parameter(True, 'Drive around until the first velocity command.')
    speed: float = parameter(
        0.7, 'Top speed when exploring (m/s).', minimum=0.01, maximum=MAX_SPEED
    )
    turn_rate: float = parameter(
        1.2, 'Top turn rate when exploring (rad/s).', minimum=0.01, maximum=MAX_SPEED
    )
    robot_radius: float = parameter(
        0.15, 'The distance kept from walls and unknown cells (m).', minimum=0.01, maximum=2.0
    )

    beams: int = parameter(360, 'Rays in a scan.', minimum=1, maximum=MAX_BEAMS)
    field_of_view: float = parameter(
        math.tau, "The laser's sweep (rad).", minimum=0.01, maximum=6.2832
    )
    range_max: float = parameter(12.0, "The laser's reach (m).", minimum=0.1, maximum=1000.0)
    range_noise: float = parameter(
        0.02, 'Standard deviation of a range (m).', minimum=0.0, maximum=10.0
    )
    laser_x: float = parameter(
        0.1, 'How far ahead of the base the laser sits (m).', minimum=-2.0, maximum=2.0
    )

    odometry_noise: float = parameter(
        0.02,
        "Standard deviation of odometry's error after a metre or a radian (m, rad).",
        minimum=0.0,
        maximum=1.0,
    )
    odometry_drift: float = parameter(
        0.02,
        'The share by which odometry overstates motion, and the rad/m by which it veers.',
        minimum=-0.5,
        maximum=0.5,
    )

    obstacles: int = parameter(
        0, 'Unmapped obstacles that walk about near the robot.', minimum=0, maximum=100
    )
    kidnap_interval: float = parameter(
        0.0, 'Seconds between kidnaps; 0: only on request.', minimum=0.0
    )

    sweep_duration: float = parameter(
        0.0,
        'Time from the first ray to the last (s); negative if the last is taken first.',
        minimum=-1.0,
        maximum=1.0,
    )
    declare_sweep: bool = parameter(
        True, "Messages state the rays' times; a scan always claims to run forwards."
    )
    stamp_at_end: bool = parameter(False, 'Stamp the end of a sweep, not its start.')
    stamp_offset: float = parameter(
        0.0, 'How late the stamps are besides (s); negative: early.', minimum=-1.0, maximum=1.0
    )
    odometry_rate: float = parameter(
        0.0,
        'Odometry messages per second; at least one with each scan.',
        minimum=0.0,
        maximum=1000.0,
    )

    sensor: str = parameter(
        'laser',
        'A 2-D `laser`, or the clouds of `rings`, `dome` or `depth_camera`.',
        choices=('laser', 'rings', 'dome', 'depth_camera'),
    )
    sensor_height: float = parameter(
        0.4, 'How high the source of the clouds sits (m).', minimum=0.01, maximum=2.4
    )
