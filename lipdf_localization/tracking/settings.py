"""The tracker's parameters."""

import contextlib
import re
from dataclasses import dataclass

from lipdf_localization.backend import BACKENDS
from lipdf_localization.errors import InputError
from lipdf_localization.parameters import Settings, parameter, share

NODE_NAME = 'lipdf_tracker'


def _noise(default: float, help: str) -> float:
    return parameter(default, help, minimum=0.0, maximum=100.0)


@dataclass(frozen=True)
class TrackerSettings(Settings):
    """The parameters of `Tracker`."""

    weight_update: str = parameter(
        'lipdf',
        'Fit the likelihood from fulcrums, or compute it for every particle.',
        choices=('lipdf', 'direct'),
    )
    fulcrum_fit: str = parameter(
        'refined',
        "A coarse and a fine grid, interpolated; or the paper's 10 × 10 grid and its nearest "
        'fulcrum, which leaves the size unweighed.',
        choices=('refined', 'nearest'),
    )
    backend: str = parameter(
        'auto',
        'Compiled kernels or plain NumPy; `auto` takes the kernels if they are built.',
        choices=BACKENDS,
    )
    particles: int = parameter(2000, 'The number of particles.', minimum=10, maximum=1_000_000)
    random_seed: int = parameter(-1, 'Seeds the filter; negative means a new seed for every run.')

    time_step: float = parameter(
        1.0, 'The Δt of the motion model, per frame.', minimum=0.01, maximum=10.0
    )
    noise_unit: str = parameter(
        'target',
        "The unit of the next two noises: the target's current size, or one pixel.",
        choices=('target', 'pixel'),
    )
    motion_noise: float = _noise(0.08, 'Standard deviation of the change of velocity over Δt = 1.')
    axis_noise: float = _noise(0.005, 'Standard deviation of the change of each half axis.')
    jump_reach: float = _noise(
        1.0, 'How far a target at rest can move in one frame, in its own sizes.'
    )
    jump_share: float = share(0.4, 'The share of the particles that try a new velocity.')
    scale_noise: float = parameter(
        0.01, 'Standard deviation of the relative growth per frame.', minimum=0.0, maximum=0.2
    )

    sigma: float = parameter(
        0.08, 'The σ of the Bhattacharyya likelihood.', minimum=0.01, maximum=10.0
    )
    samples: int = parameter(
        800, 'Pixels read within each ellipse, and as many around it.', minimum=16, maximum=20_000
    )
    parts: int = parameter(
        3, 'The ellipse has this many colour histograms along each axis.', minimum=1, maximum=6
    )
    soft_bins: bool = parameter(
        True, 'Share a colour between neighbouring bins, and sort greys by brightness alone.'
    )
    discount_background: bool = parameter(
        True, "Discount the surroundings' colours, and expect the target's to end at its outline."
    )
    edge_share: float = share(0.65, 'How much edge directions count beside colour.')
    adaptation: float = share(0.04, "How much of the target's model each frame replaces.")

    lost_below: float = share(0.5, 'Doubt starts below this confidence; 0 means never.')
    found_above: float = share(0.7, 'The least confidence that ends a doubt or a loss.')
    redetect: bool = parameter(
        True, 'While the target is in doubt or lost, search the whole frame.'
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.found_above < self.lost_below:
            raise InputError(
                f'parameter found_above ({self.found_above:g}) must be at least '
                f'lost_below ({self.lost_below:g})'
            )


@dataclass(frozen=True)
class TrackerNodeSettings(TrackerSettings):
    """The parameters of the node: the tracker's, its target and its source of images."""

    box: str = parameter('', 'The target as "X Y W H" in pixels; empty: wait for `~/target`.')
    transport: str = parameter(
        'auto',
        'Read `image`, or `image/compressed`; `auto` takes the second if only it is published.',
        choices=('auto', 'raw', 'compressed'),
    )
    video: str = parameter(
        '', 'Instead of a camera, loop a video file, a folder of images, or `synthetic`.'
    )
    video_start: int = parameter(0, 'Skip this many frames of the video.', minimum=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.box_numbers()

    def box_numbers(self) -> list[float]:
        """Return the four numbers of ``box``, or none."""
        words = re.findall(r'[^\s,;()\[\]]+', self.box)
        with contextlib.suppress(ValueError):
            if len(words) in (0, 4):
                return [float(word) for word in words]
        raise InputError(f'parameter box must be four numbers, X Y W H, not {self.box!r}')


# Section 4.3 of the paper, which has none of the additions that the defaults switch on.
PAPER = {
    'fulcrum_fit': 'nearest',
    'particles': 500,
    'time_step': 0.7,
    'noise_unit': 'pixel',
    'motion_noise': 0.769,  # The fourth root of 0.35: δ² is 0.35, and δ scales the covariance.
    'axis_noise': 0.316,
    'jump_share': 0.0,
    'scale_noise': 0.0,  # The paper's A does not let ȧ act on the half axes.
    'sigma': 0.2,
    'samples': 120,
    'parts': 1,
    'soft_bins': False,
    'discount_background': False,
    'edge_share': 0.0,
    'adaptation': 0.0,
    'lost_below': 0.0,
    'redetect': False,
}
