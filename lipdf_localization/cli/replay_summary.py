"""A replay's figures, in words."""

import math
from collections.abc import Sequence
from typing import Any

_LISTED = 3  # Spells and jumps.


def print_summary(summary: dict[str, Any], notes: dict[str, list[str]]) -> None:
    """Print the figures of ``--json`` for people, and then ``notes`` under their headings."""
    for heading, lines in (_lines(summary) | notes).items():
        for index, line in enumerate(lines):
            print(f'{"" if index else heading:<14}{line}')


def _lines(summary: dict[str, Any]) -> dict[str, list[str]]:
    templates = {'scans': '{scans}, of which {updates} updated the filter'}
    if summary['dropped_scans']:
        templates['scans'] += ' and {dropped_scans} were dropped'
    if summary['updates']:
        templates['update'] = (
            '{update_ms_median:.3f} ms, of which {weight_ms_median:.3f} ms weighting '
            '(medians; {weight_update}, {backend})'
        )
    spells = [f'{first:.3f} to {last:.3f} s' for first, last in summary['lost_intervals']]
    jumps = [f'{metres:.1f} m at {stamp:.3f} s' for stamp, metres in summary['jumps']]
    templates['states'] = _states(summary['seconds_by_state'])
    templates['not tracking'] = _first_of(spells, 'spells') or 'never'
    templates['jumps'] = _first_of(jumps, 'jumps') or 'none'
    if summary['final_pose']:
        templates['final pose'] = 'x {:.3f}, y {:.3f}, yaw {:.3f}'.format(*summary['final_pose'])
    if summary.get('compared'):
        heading = ' and {heading_rmse_rad:.3f} rad' * math.isfinite(summary['heading_rmse_rad'])
        templates['RMSE'] = '{rmse_m:.3f} m' + heading + ', over {compared} poses'
        templates['worst'] = '{max_error_m:.3f} m; {share_over_half_m:.1%} are over 0.5 m off'
    return {name: [line.format(**summary)] for name, line in templates.items() if line}


def _states(seconds: dict[str, float]) -> str:
    total = sum(seconds.values())
    longest_first = sorted(seconds.items(), key=lambda pair: -pair[1])
    return ', '.join(f'{state} {s:.1f} s ({s / total:.0%})' for state, s in longest_first if s)


def _first_of(items: Sequence[str], name: str) -> str:
    rest = len(items) - _LISTED
    return ', '.join(items[:_LISTED]) + f', and {rest} more {name}' * (rest > 0)
