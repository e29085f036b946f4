"""Follow a coloured target in a camera's images, in a video, or in a synthetic scene."""

from launch import Action, LaunchContext, LaunchDescription
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from lipdf_localization.errors import InputError
from lipdf_localization.ros.common.launching import (
    PACKAGE,
    describe_launch,
    end_launch,
    file_parameters,
    is_on,
)
from lipdf_localization.tracking.settings import NODE_NAME

ARGUMENTS = (
    ('image', '', "The camera's image topic. With no camera and no video, a synthetic scene."),
    ('video', '', 'A video file or a folder of images, to play in a loop.'),
    ('video_start', '', 'Skip this many frames of the video.'),
    ('box', '', 'The target in the first frame: X,Y,W,H in pixels.'),
    ('params_file', '', 'A parameter file with a section lipdf_tracker.'),
    ('weight_update', '', 'lipdf or direct; by default as in the parameter file.'),
    ('namespace', '', "The node's namespace."),
    ('use_sim_time', 'false', 'Follow /clock.'),
)
PARAMETERS = ('video', 'video_start', 'box', 'weight_update')


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments, and start the node once their values are known."""
    return describe_launch(ARGUMENTS, _start)


def _start(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    if given['image'] and given['video']:
        raise InputError('give image or video, not both')
    values = file_parameters(context, NODE_NAME, given['namespace'] or '/')
    values |= {name: given[name] for name in PARAMETERS if given[name]}
    values['video'] = '' if given['image'] else values.get('video') or 'synthetic'
    values['use_sim_time'] = is_on(context, 'use_sim_time')
    for name, value in values.items():
        if isinstance(value, str):  # Or launch would read a folder named 001 as a number.
            values[name] = ParameterValue(value, value_type=str)
    node = Node(
        package=PACKAGE,
        executable='lipdf_tracker',
        name=NODE_NAME,
        namespace=given['namespace'],
        parameters=[values],
        remappings=[('image', given['image'])] if given['image'] else [],
        output='screen',
        on_exit=end_launch,
    )
    return [node]
