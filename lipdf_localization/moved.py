"""Keep the old paths of moved modules importable, and runnable with ``python -m``."""

import importlib
import importlib.abc
import importlib.util
import runpy
import sys
import warnings
from importlib.machinery import ModuleSpec
from typing import Any

_PREFIX = 'lipdf_localization.'

MOVED = {
    'cli.bench_1d': 'cli.bench.growth',
    'cli.bench_log': 'cli.bench.log',
    'cli.bench_mcl': 'cli.bench.localization',
    'cli.bench_plan': 'cli.bench.plan',
    'cli.bench_recovery': 'cli.bench.recovery',
    'cli.bench_speed': 'cli.bench.speed',
    'cli.bench_tracker': 'cli.bench.tracker',
    'experiments.growth_model': 'experiments.growth.model',
    'experiments.growth_report': 'experiments.growth.report',
    'experiments.mcl_figures': 'experiments.localization.figures',
    'experiments.mcl_filters': 'experiments.localization.filters',
    'experiments.mcl_model': 'experiments.localization.model',
    'experiments.mcl_report': 'experiments.localization.report',
    'experiments.mcl_trials': 'experiments.localization.trials',
    'experiments.mcl_world': 'experiments.localization.world',
    'experiments.recovery_report': 'experiments.recovery.report',
    'experiments.recovery_trials': 'experiments.recovery.trials',
    'experiments.speed_report': 'experiments.speed.report',
    'experiments.speed_stages': 'experiments.speed.stages',
    'experiments.tracker': 'experiments.tracking.trials',
    'experiments.tracker_baselines': 'experiments.tracking.baselines',
    'experiments.tracker_clips': 'experiments.tracking.clips',
    'experiments.tracker_figures': 'experiments.tracking.figures',
    'experiments.tracker_report': 'experiments.tracking.report',
    'io.bag_files': 'io.bags.files',
    'io.bag_layout': 'io.bags.layout',
    'io.bag_salvage': 'io.bags.salvage',
    'io.map_drawing': 'io.maps.drawing',
    'io.map_images': 'io.maps.images',
    'io.map_traps': 'io.maps.traps',
    'mcl.beam_model': 'mcl.sensor.models.beam',
    'mcl.beam_skip': 'mcl.sensor.beam_skip',
    'mcl.beams': 'mcl.sensor.beams',
    'mcl.cloud': 'mcl.filter.cloud',
    'mcl.clusters': 'mcl.filter.cloud',
    'mcl.feed_reasons': 'mcl.feed.reasons',
    'mcl.field_model': 'mcl.sensor.field_model',
    'mcl.frames': 'mcl.feed.frames',
    'mcl.health': 'mcl.recovery.health',
    'mcl.initial_pose': 'mcl.feed.initial_pose',
    'mcl.inquiry': 'mcl.recovery.inquiry',
    'mcl.laser': 'mcl.feed.laser',
    'mcl.lattice': 'mcl.filter.lattice',
    'mcl.matching': 'mcl.recovery.matching',
    'mcl.messages': 'mcl.feed.messages',
    'mcl.odometry': 'mcl.feed.odometry',
    'mcl.particle_filter': 'mcl.filter.particle_filter',
    'mcl.raycast': 'mcl.world.raycast',
    'mcl.refit': 'mcl.recovery.search',
    'mcl.rivals': 'mcl.recovery.rivals',
    'mcl.search': 'mcl.recovery.search',
    'mcl.trajectory': 'mcl.geometry.trajectory',
    'mcl.transform': 'mcl.geometry.transform',
    'mcl.travel': 'mcl.motion.travel',
    'mcl.uncertainty': 'mcl.filter.uncertainty',
    'mcl.walls': 'mcl.world.walls',
    'mcl.weighting': 'mcl.filter.weighting',
    'ros.benchmark_node': 'ros.benchmark.node',
    'ros.bond': 'ros.common.bond',
    'ros.camera': 'ros.tracker.camera',
    'ros.child': 'ros.live.child',
    'ros.clouds': 'ros.mcl.clouds',
    'ros.demo_picture': 'ros.demo.picture',
    'ros.demo_run': 'ros.demo.recording',
    'ros.graph': 'ros.common.graph',
    'ros.images': 'ros.tracker.images',
    'ros.launching': 'ros.common.launching',
    'ros.lifecycle': 'ros.common.lifecycle',
    'ros.live_benchmark': 'ros.live.benchmark',
    'ros.live_probe': 'ros.live.probe',
    'ros.logs': 'ros.common.logs',
    'ros.loopback': 'ros.live.loopback',
    'ros.mcl_node': 'ros.mcl.node',
    'ros.messages': 'ros.common.messages',
    'ros.node_parameters': 'ros.common.node_parameters',
    'ros.parameter_arguments': 'ros.common.parameter_arguments',
    'ros.polling': 'ros.common.polling',
    'ros.process': 'ros.common.process',
    'ros.sim_messages': 'ros.sim.messages',
    'ros.sim_node': 'ros.sim.node',
    'ros.tracker_node': 'ros.tracker.node',
    'ros.transforms': 'ros.common.transforms',
    'ros.wire': 'ros.common.wire',
    'tracking.finder': 'tracking.search.finder',
}


def forward(old: str, name: str) -> None:
    """Stand in for the module at an ``old`` path, which is being run under ``name``."""
    new = _PREFIX + MOVED[old.removeprefix(_PREFIX)]
    warnings.warn(f'{old} has moved to {new}', DeprecationWarning, stacklevel=3)
    if name == '__main__':
        runpy.run_module(new, run_name=name, alter_sys=True)
    else:
        sys.modules[old] = importlib.import_module(new)


class Forwarder(importlib.abc.MetaPathFinder, importlib.abc.InspectLoader):
    """Gives each old path a module whose only act is to call `forward`."""

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """Claim the old paths."""
        if fullname.startswith(_PREFIX) and fullname.removeprefix(_PREFIX) in MOVED:
            return importlib.util.spec_from_loader(fullname, self, is_package=False)
        return None

    def get_source(self, fullname: str) -> str:
        """Return the stand-in's code."""
        return f'from {__name__} import forward; forward({fullname!r}, __name__)'
