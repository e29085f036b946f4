"""What the localizer has learnt about the robot's sensors while it drove."""

from typing import Any, NamedTuple

_NOTABLE_SCALE = 0.03


class LaserTiming(NamedTuple):
    """The timing that is applied to one laser's scans, in seconds.

    Attributes
    ----------
    stamp_offset : float
        How late its stamps are: the sweep began this long before its stamp, by the odometry's
        clock.
    sweep : float
        From the first ray of a message to its last; negative if the last ray is the oldest.
    declared_sweep : float
        The same according to the messages.
    """

    stamp_offset: float = 0.0
    sweep: float = 0.0
    declared_sweep: float = 0.0


class Calibration(NamedTuple):
    """Each laser's timing by its frame, and the odometry's scales.

    A scale is what odometry reports over what the laser measures, or None while it is unknown.
    """

    lasers: dict[str, LaserTiming]
    travel_scale: float | None = None
    turn_scale: float | None = None

    def as_dict(self) -> dict[str, Any]:
        """Return it as JSON holds it."""
        return {
            'lasers': {
                frame: {f'{name}_s': value for name, value in timing._asdict().items()}
                for frame, timing in self.lasers.items()
            },
            'odometry_travel_scale': self.travel_scale,
            'odometry_turn_scale': self.turn_scale,
        }

    def findings(self) -> list[str]:
        """Say in plain words what is off; nothing if all is as the messages say."""
        found = []
        for frame, (offset, sweep, declared) in self.lasers.items():
            scans = f'scans of {frame}' if len(self.lasers) > 1 else 'scans'
            if offset:
                side = 'late' if offset > 0 else 'early'
                found.append(f'{scans} are stamped {abs(offset):.2f} s {side}')
            if sweep != declared:
                order = ', from the last ray to the first' if sweep < 0 else ''
                found.append(
                    f'{scans} take {abs(sweep):.2f} s to sweep{order}, '
                    f'where the messages say {declared:.2f} s'
                )
        for name, scale in (('travel', self.travel_scale), ('turns', self.turn_scale)):
            if scale is not None and abs(scale - 1) > _NOTABLE_SCALE:
                side = 'over' if scale > 1 else 'under'
                found.append(f'odometry {side}states {name} by {abs(scale - 1):.0%}')
        return found
