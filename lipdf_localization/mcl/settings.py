"""The localizer's parameters, under nav2_amcl's names wherever it has one."""

from dataclasses import dataclass

from lipdf_localization.backend import BACKENDS
from lipdf_localization.errors import InputError
from lipdf_localization.mcl.scan import MAX_BEAMS
from lipdf_localization.mcl.sensor.models import MODEL_TYPES
from lipdf_localization.parameters import Settings, parameter, share

MAX_PARTICLES = 1_000_000
DIFFERENTIAL = 'nav2_amcl::DifferentialMotionModel'
OMNIDIRECTIONAL = 'nav2_amcl::OmniMotionModel'

_OLDER_MODEL_NAMES = {
    **dict.fromkeys(('differential', 'diff', 'diff-corrected'), DIFFERENTIAL),
    **dict.fromkeys(('omnidirectional', 'omni', 'omni-corrected'), OMNIDIRECTIONAL),
}
_NO_RANDOM_POSES = 'Recovery searches the map instead of adding random poses; see `recovery`.'


def _weight(default: float, help: str) -> float:
    return parameter(default, help, minimum=0.0, maximum=1000.0)


@dataclass(frozen=True)
class LocalizerSettings(Settings):
    """The parameters of `Localizer`. All of them can change while it runs."""

    weight_update: str = parameter(
        'lipdf',
        "How particles are weighed; `lipdf_xy` is the paper's form, which ignores heading.",
        choices=('lipdf', 'lipdf_xy', 'direct'),
    )
    backend: str = parameter(
        'auto',
        'Compiled kernels or plain NumPy; `auto` takes the kernels if they are built. '
        '`numba` means `compiled`.',
        choices=BACKENDS,
    )
    random_seed: int = parameter(-1, 'Seeds the filter; negative means a new seed for every run.')
    recovery: bool = parameter(True, 'When lost, search the map and move to a better place.')

    robot_model_type: str = parameter(
        DIFFERENTIAL,
        'The motion model; `differential` and `omnidirectional` are accepted too.',
        choices=(DIFFERENTIAL, OMNIDIRECTIONAL),
        aliases=_OLDER_MODEL_NAMES,
    )
    alpha1: float = _weight(0.05, 'Rotation variance per squared rotation.')
    alpha2: float = _weight(0.05, 'Rotation variance per squared translation.')
    alpha3: float = _weight(0.05, 'Translation variance per squared translation.')
    alpha4: float = _weight(0.02, 'Translation variance per squared rotation.')
    alpha5: float = _weight(0.05, 'Sideways variance per squared translation (omnidirectional).')
    update_min_d: float = parameter(
        0.3, 'Update after this much travel along an odometry axis (m); negative: every scan.'
    )
    update_min_a: float = parameter(0.3, 'Update after this much rotation (rad).')

    laser_model_type: str = parameter(
        'likelihood_field',
        'The sensor model.',
        choices=MODEL_TYPES,
    )
    max_beams: int = parameter(
        180, 'The most beams used of a scan; below 2, none.', minimum=0, maximum=MAX_BEAMS
    )
    laser_min_range: float = parameter(-1.0, "Ignore nearer readings (m); 0 or less: the scan's.")
    laser_max_range: float = parameter(100.0, "Ignore farther ones (m); 0 or less: the scan's.")
    sigma_hit: float = parameter(
        0.1, 'Standard deviation of a hit (m).', minimum=0.001, maximum=10.0
    )
    z_hit: float = _weight(0.5, 'Weight of a hit.')
    z_rand: float = _weight(0.5, 'Weight of a random reading.')
    z_short: float = _weight(0.05, 'Weight of an unexpectedly short reading (`beam`).')
    z_max: float = parameter(0.05, 'Readings at maximum range are not weighed.', no_effect=True)
    lambda_short: float = _weight(0.1, 'Decay of short readings with range (1/m, `beam`).')
    laser_likelihood_max_dist: float = parameter(
        2.0, 'Cap on the distance from a beam end to a wall (m).', minimum=0.0
    )
    do_beamskip: bool = parameter(
        False, 'Skip beams that most particles cannot explain (`likelihood_field_prob`).'
    )
    beam_skip_distance: float = _weight(0.5, 'A beam ending this near a wall is explained (m).')
    beam_skip_threshold: float = share(0.3, 'Keep a beam that this share of particles explains.')
    beam_skip_error_threshold: float = share(0.9, 'Skip none if this share would be skipped.')

    min_particles: int = parameter(500, 'The fewest particles.', minimum=1, maximum=MAX_PARTICLES)
    max_particles: int = parameter(2000, 'The most particles.', minimum=1, maximum=MAX_PARTICLES)
    pf_err: float = parameter(0.05, 'The error bound of KLD sampling.', minimum=1e-6)
    pf_z: float = _weight(0.99, 'The normal quantile of KLD sampling.')
    resample_interval: int = parameter(
        1, 'Consider resampling on every n-th update.', minimum=1, maximum=1_000_000
    )

    recovery_alpha_slow: float = parameter(0.0, _NO_RANDOM_POSES, no_effect=True)
    recovery_alpha_fast: float = parameter(0.0, _NO_RANDOM_POSES, no_effect=True)
    freespace_downsampling: bool = parameter(False, _NO_RANDOM_POSES, no_effect=True)

    laser_odometry: bool = parameter(True, 'Measure motion by matching each scan to recent ones.')
    refine_pose: bool = parameter(True, "Refine the filter's pose against the map's surfaces.")
    deskew: bool = parameter(True, "Undo the robot's motion during a sweep.")
    calibrate_timing: bool = parameter(True, "Learn each laser's stamp offset and sweep duration.")
    stamp_offset: float = parameter(
        0.0,
        'How late the scans are stamped (s). Any value but 0 is fixed, not learnt.',
        minimum=-1.0,
        maximum=1.0,
    )
    sweep_duration: float = parameter(
        0.0,
        'Time from the first ray to the last (s), negative if backwards. Fixed likewise.',
        minimum=-1.0,
        maximum=1.0,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_particles > self.max_particles:
            raise InputError(
                f'parameter min_particles ({self.min_particles}) is above '
                f'max_particles ({self.max_particles})'
            )
