"""``make demo``: localize the simulated robot over DDS, print the error and save a picture."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lipdf_localization.errors import InputError
from lipdf_localization.io.files import check_output_file, check_output_folder, replace_file
from lipdf_localization.io.maps import load_map
from lipdf_localization.mcl.geometry.trajectory import compare
from lipdf_localization.sim.settings import SimSettings
from lipdf_localization.sim.simulation import Simulation
from lipdf_localization.sim.worlds import map_path

RMSE_LIMIT = 0.05

_DURATIONS = (2.0, 3600.0)


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog='demo', description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument('--map', default='office', help='a map YAML file, office or symmetric')
    parser.add_argument('--duration', type=float, default=60.0, help='simulated seconds')
    parser.add_argument('--obstacles', type=int, default=4, help='unmapped moving obstacles')
    parser.add_argument('--seed', type=int, default=0, help='seeds the route and the noise')
    parser.add_argument('--output', type=Path, default='results/demo.png', help='the PNG to save')
    return parser.parse_args(argv)


def _run(arguments: argparse.Namespace) -> int:
    from lipdf_localization.ros.demo import picture as demo_picture
    from lipdf_localization.ros.demo import recording as demo_run

    if not _DURATIONS[0] <= arguments.duration <= _DURATIONS[1]:
        raise InputError('--duration must be from {:g} to {:g} seconds'.format(*_DURATIONS))
    robot = {'obstacles': arguments.obstacles, 'random_seed': arguments.seed}
    occupancy = load_map(map_path(arguments.map))
    Simulation(occupancy, SimSettings().updated(robot))  # Refuses what the node would.
    check_output_folder(arguments.output.parent)
    check_output_file(arguments.output)

    print(f'Running lipdf_sim and lipdf_mcl for {arguments.duration:g} simulated s.', flush=True)
    try:
        run = demo_run.record({**robot, 'map_file': arguments.map}, arguments.duration)
    except demo_run.NodeError as error:
        print(f'error: {error}', file=sys.stderr)
        return 1
    errors = compare(run.estimate, run.truth)
    with replace_file(arguments.output) as scratch:
        demo_picture.draw(occupancy, run, errors).savefig(scratch, format='png', dpi=110)

    travel = np.hypot(*np.diff(run.truth.poses[:, :2], axis=0).T).sum()
    print(f'The robot drove {travel:.1f} m, and was given no initial pose.')
    print(f'Position RMSE: {100 * errors.rmse:.1f} cm over {len(errors.stamps)} poses')
    print(f'Picture: {arguments.output}')
    if errors.rmse < RMSE_LIMIT:
        return 0
    print(f'error: the RMSE is not under {100 * RMSE_LIMIT:g} cm', file=sys.stderr)
    return 1


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0 for an RMSE under `RMSE_LIMIT`, 1 for a run that failed, and 2 for bad input."""
    arguments = _parse(argv)
    try:
        return _run(arguments)
    except InputError as error:
        print(f'error: {error}', file=sys.stderr)
    except ModuleNotFoundError as error:
        print(f'error: {error}; for ROS 2 and the extras, see docs/install.md', file=sys.stderr)
    except KeyboardInterrupt:
        return 130
    return 2
