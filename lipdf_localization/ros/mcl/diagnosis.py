"""Find out why the node waits, and what would help."""

import math
from collections.abc import Iterator

from rclpy.node import Node
from sensor_msgs.msg import PointCloud2

from lipdf_localization.mcl.calibration import Calibration
from lipdf_localization.ros.common.graph import explain_silence, mismatch, published_topics
from lipdf_localization.ros.common.lifecycle import SelfStartingNode
from lipdf_localization.ros.mcl.pipeline import Pipeline
from lipdf_localization.ros.mcl.sensors import Sensors

_SILENCE = 2.5  # Seconds without a message that count as none.
_FOREIGN_CLOCK = 5.0  # Seconds between a scan's stamp and the node's time.
_NOT_ACTIVE = {
    'unconfigured': (
        'the node is not configured: have a lifecycle manager start it, or set autostart_node '
        'to true'
    ),
    'inactive': 'the node is inactive: have its lifecycle manager activate it',
    'finalized': 'the node has been shut down: start its process anew',
}


def reasons_to_wait(node: SelfStartingNode, pipeline: Pipeline | None) -> list[str]:
    """Return all that keeps scans from the localizer; nothing if they reach it."""
    if pipeline is None or not pipeline.active:
        return [_NOT_ACTIVE[node.state]]
    return [*_map_trouble(node, pipeline), *_scan_trouble(node, pipeline)]


def doubts(node: Node, pipeline: Pipeline) -> dict[str, str]:
    """Return what looks wrong although the node can work, by kind."""
    sensors, found = pipeline.sensors, {}
    if pipeline.preparation.failure:
        found['preparation'] = pipeline.preparation.failure
    silent = _silent_lasers(sensors)
    if not pipeline.active or sensors.age < _SILENCE or len(silent) == len(sensors.lasers):
        return found
    found.update({topic: _no_scans(node, sensors, topic) for topic in _missed(node, pipeline)})
    simulated = node.get_parameter('use_sim_time').value
    if simulated and not sensors.now:
        found['no clock'] = (
            'use_sim_time is true, but nothing comes on /clock: play the bag with --clock, or '
            'set use_sim_time to false'
        )
    elif abs(sensors.scan_age) > _FOREIGN_CLOCK:
        side = 'behind' if sensors.scan_age > 0 else 'ahead of'
        fix = (
            "give the laser's driver use_sim_time too"
            if simulated
            else "set use_sim_time for a simulator or a bag, or synchronize the computers' clocks"
        )
        found['foreign clock'] = (
            f"scans are stamped {abs(sensors.scan_age):.1f} s {side} this node's clock, and so "
            f'are the poses and transforms made from them: {fix}'
        )
    return found


def figures(pipeline: Pipeline) -> dict[str, str]:
    """Return the input rates, the choices that the node has made, and what it has learnt."""
    sensors = pipeline.sensors
    return {
        'scan_hz': f'{sum(laser.meter.rate() for laser in sensors.lasers.values()):.1f}',
        'odometry_hz': f'{sensors.odometry_meter.rate():.1f}',
        'odometry_source': sensors.feed.odometry_source or 'none',
        'dropped_scans': str(sensors.feed.dropped_scans),
        'backend': pipeline.preparation.backend or 'none',
        **_calibration(pipeline.preparation.calibration()),
    }


def _calibration(calibration: Calibration) -> dict[str, str]:
    values = {'calibration': '; '.join(calibration.findings())}
    for frame, timing in calibration.lasers.items():
        values[f'{frame}.stamp_offset_s'] = f'{timing.stamp_offset:.3f}'
        values[f'{frame}.sweep_s'] = f'{timing.sweep:.3f}'
    for name, scale in (('travel', calibration.travel_scale), ('turn', calibration.turn_scale)):
        values[f'odometry_{name}_scale'] = 'unknown' if scale is None else f'{scale:.3f}'
    return values


def _map_trouble(node: Node, pipeline: Pipeline) -> Iterator[str]:
    maps, preparation = pipeline.maps, pipeline.preparation
    if maps.occupancy is None:
        subscription = maps.subscriptions[-1].subscription
        cause = maps.refusal or explain_silence(
            node, subscription, 'start and activate map_server, or set map_topic or map_file'
        )
        yield f'no map on {subscription.topic_name}: {cause}'
    elif not preparation.backend or preparation.lent_for > _SILENCE:
        failure = None if preparation.busy else preparation.failure
        yield failure or 'the map is being prepared, which takes seconds for a large one'


def _scan_trouble(node: Node, pipeline: Pipeline) -> Iterator[str]:
    sensors = pipeline.sensors
    if len(_silent_lasers(sensors)) == len(sensors.lasers):
        yield from (_no_scans(node, sensors, topic) for topic in _missed(node, pipeline))
        clouds = published_topics(node, PointCloud2)
        if unused := [topic for topic in clouds if topic not in sensors.lasers]:
            yield f'point clouds are published on {", ".join(unused)}: name one in cloud_topics'
    elif sensors.reading_meter.silence > _SILENCE:
        yield sensors.feed.waiting_for() or 'scans arrive, but none can be used: see the warnings'
        for polled in sensors.tf:
            if cause := mismatch(node, polled.subscription):
                yield f'on {polled.subscription.topic_name}, {cause}'
        if sensors.odometry and sensors.odometry_meter.silence > _SILENCE:
            subscription = sensors.odometry.subscription
            cause = explain_silence(node, subscription, 'TF must then supply the odometry')
            yield f'nothing on {subscription.topic_name}: {cause}'


def _silent_lasers(sensors: Sensors) -> list[str]:
    return [topic for topic, laser in sensors.lasers.items() if laser.meter.silence > _SILENCE]


def _missed(node: Node, pipeline: Pipeline) -> list[str]:
    """Return the silent topics, but for a ``scan_topic`` that a robot with clouds never used."""
    settings, lasers = pipeline.settings, pipeline.sensors.lasers
    silent = _silent_lasers(pipeline.sensors)
    if silent and settings.cloud_topics and settings.scan_topic == type(settings).scan_topic:
        usual = node.resolve_topic_name(settings.scan_topic)
        if len(lasers) > 1 and math.isinf(lasers[usual].meter.silence):
            silent.remove(usual)
    return silent


def _no_scans(node: Node, sensors: Sensors, topic: str) -> str:
    laser = sensors.lasers[topic]
    subscription, silence = laser.polled.subscription, laser.meter.silence
    since = f' for {silence:.0f} s' if math.isfinite(silence) else ''
    noun, fix = 'scans', "check the laser's driver and scan_topic"
    if subscription.msg_type is PointCloud2:
        noun, fix = 'clouds', "check the sensor's driver and cloud_topics"
    return f'no {noun} on {topic}{since}: {explain_silence(node, subscription, fix)}'
