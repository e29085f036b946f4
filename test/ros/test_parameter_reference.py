"""config/amcl.yaml and the tables of docs/parameters.md follow the declarations.

After changing a declaration, rewrite both with ``python test/ros/test_parameter_reference.py``.
"""

import json
import re
from pathlib import Path

from lipdf_localization.io.parameter_files import read_parameters
from lipdf_localization.mcl.robot_settings import RobotSettings

ROOT = Path(__file__).resolve().parents[2]
CONFIG, MANUAL = ROOT / 'config' / 'amcl.yaml', ROOT / 'docs' / 'parameters.md'
DECLARED = RobotSettings.declarations()

# Each group runs from the parameter named here to the next group's.
GROUPS = {
    'weight_update': 'Filter',
    'robot_model_type': 'Motion',
    'laser_model_type': 'Laser',
    'min_particles': 'Particles',
    'laser_odometry': 'Laser odometry, refinement and timing',
    'global_frame_id': 'Frames, topics and map',
    'laser_x': 'Laser mount without TF',
    'tf_broadcast': 'Transform',
    'set_initial_pose': 'Initial and saved pose',
    'autostart_node': 'Lifecycle',
    'cloud_topics': 'Point clouds, and no odometry',
    'fresh_transform': 'Fresh transform and lock',
    'gather_map_changes': 'Changes in the building',
}
# The defaults of nav2_amcl, for every parameter that it has in Humble, Jazzy, Kilted or main.
NAV2 = {
    **{f'alpha{number}': 0.2 for number in range(1, 6)},
    **{f'initial_pose.{axis}': 0.0 for axis in ('x', 'y', 'z', 'yaw')},
    **{'global_frame_id': 'map', 'odom_frame_id': 'odom', 'base_frame_id': 'base_footprint'},
    **{'scan_topic': 'scan', 'map_topic': 'map', 'first_map_only': False},
    **{'tf_broadcast': True, 'transform_tolerance': 1.0, 'random_seed': -1},
    **{'robot_model_type': 'nav2_amcl::DifferentialMotionModel'},
    **{'update_min_d': 0.25, 'update_min_a': 0.2, 'resample_interval': 1},
    **{'laser_model_type': 'likelihood_field', 'max_beams': 60, 'sigma_hit': 0.2},
    **{'laser_min_range': -1.0, 'laser_max_range': 100.0, 'laser_likelihood_max_dist': 2.0},
    **{'z_hit': 0.5, 'z_rand': 0.5, 'z_short': 0.05, 'z_max': 0.05, 'lambda_short': 0.1},
    **{'do_beamskip': False, 'beam_skip_distance': 0.5, 'beam_skip_threshold': 0.3},
    **{'beam_skip_error_threshold': 0.9, 'freespace_downsampling': False},
    **{'min_particles': 500, 'max_particles': 2000, 'pf_err': 0.05, 'pf_z': 0.99},
    **{'recovery_alpha_slow': 0.0, 'recovery_alpha_fast': 0.0},
    **{'set_initial_pose': False, 'always_reset_initial_pose': False, 'save_pose_rate': 0.5},
    **{'initialize_at_saved_pose': False, 'saved_pose_filepath': '/tmp/amcl_saved_pose'},
    **{'bond_heartbeat_period': 0.1, 'autostart_node': False},
    **{'allow_parameter_qos_overrides': True, 'introspection_mode': 'disabled'},
    'service_introspection_mode': 'disabled',
}


def groups():
    found, title = {}, None
    for entry in DECLARED.values():
        title = GROUPS.get(entry.name, title)
        if not entry.no_effect:
            found.setdefault(title, []).append(entry)
    return found


def config():
    lines = [
        '# The defaults of lipdf_mcl. Keep the lines that you change; see docs/parameters.md.',
        'amcl:',
        '  ros__parameters:',
    ]
    for title, entries in groups().items():
        lines += ['', f'    # --- {title} ---']
        for entry in entries:
            lines.append(f'    # {entry.help}')
            if entry.default == ():  # ROS cannot read an empty list.
                lines.append(f'    # {entry.name}: ["..."]')
            else:
                lines.append(f'    {entry.name}: {json.dumps(entry.default)}')
    return '\n'.join(lines) + '\n'


def row(entry):
    nav2 = NAV2.get(entry.name)
    theirs = '' if nav2 is None else 'same' if nav2 == entry.default else f'`{json.dumps(nav2)}`'
    allowed = ', '.join(f'`{choice}`' for choice in entry.choices)
    if entry.minimum is not None:
        top = 'or more' if entry.maximum is None else f'to {entry.maximum:,.10g}'
        allowed = f'{entry.minimum:g} {top}'
    cells = f'`{entry.name}`', f'`{json.dumps(entry.default)}`', theirs, allowed, entry.help
    return f'| {" | ".join(cells)} |'


def tables():
    lines = []
    for title, entries in groups().items():
        lines += [f'## {title}', '', '| Name | Default | In nav2_amcl | Allowed | Meaning |']
        lines += ['|---|---|---|---|---|', *map(row, entries), '']
    lines += ['## Accepted without effect', '', '| Name | Why |', '|---|---|']
    lines += [f'| `{e.name}` | {e.help} |' for e in DECLARED.values() if e.no_effect]
    return '\n'.join(lines) + '\n'


def manual():
    return re.split('^(?=## )', MANUAL.read_text(), maxsplit=1, flags=re.MULTILINE)[0] + tables()


def test_the_config_file_holds_the_defaults():
    values = read_parameters(CONFIG)
    assert RobotSettings().updated(values) == RobotSettings()
    assert CONFIG.read_text() == config(), __doc__


def test_the_manual_lists_every_parameter():
    assert all(f'| `{name}` |' in MANUAL.read_text() for name in DECLARED), __doc__
    assert MANUAL.read_text() == manual(), __doc__


def test_every_parameter_of_nav2_is_declared_with_its_type():
    assert {name: type(DECLARED[name].default) for name in NAV2} == {
        name: type(value) for name, value in NAV2.items()
    }
    assert RobotSettings().updated(NAV2).max_beams == 60


if __name__ == '__main__':
    CONFIG.write_text(config())
    MANUAL.write_text(manual())
