"""The paper's third experiment: colour tracking with and without Li-PDF (section 4.3)."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from lipdf_localization.arrays import Array
from lipdf_localization.experiments.repeats import progress
from lipdf_localization.experiments.tracking.baselines import METHODS, ShiftTracker
from lipdf_localization.experiments.tracking.clips import Clip
from lipdf_localization.fitting.checks import check_count
from lipdf_localization.tracking import Sighting, Tracker, TrackerSettings
from lipdf_localization.tracking.settings import PAPER

ON_TARGET = 0.3  # The overlap from which a box counts as being on the target.
FILTERS: dict[str, dict[str, object]] = {
    'direct': {'weight_update': 'direct'},
    'lipdf': {'weight_update': 'lipdf'},
    'paper_direct': {**PAPER, 'weight_update': 'direct'},
    'paper_lipdf': {**PAPER, 'weight_update': 'lipdf'},
}


@dataclass(frozen=True)
class Plan:
    """The size of the experiment; ``length`` and ``hidden`` are those of the synthetic scene."""

    seeds: int = 5
    first_seed: int = 0
    counts: tuple[int, ...] = (100, 250, 500, 1000, 2000)
    timed_frames: int = 100
    length: int = 240
    hidden: range = range(120, 150)

    def __post_init__(self) -> None:
        check_count('seeds', self.seeds)


FULL = Plan()
QUICK = Plan(seeds=1, timed_frames=20, length=90, hidden=range(40, 70))


class Track(NamedTuple):
    """One tracker's result for every frame, and the CPU seconds of every update."""

    sightings: list[Sighting]
    seconds: list[float]


class Result(NamedTuple):
    """What was measured on one clip.

    Attributes
    ----------
    tracks : dict
        By tracker, one track per seed.
    milliseconds : dict
        By filter and number of particles, the median time of a whole update.
    overlaps : dict
        By filter and number of particles, the mean overlap in the frames that were timed.
    """

    clip: Clip
    tracks: dict[str, list[Track]]
    milliseconds: dict[str, dict[int, float]]
    overlaps: Mapping[str, Mapping[int, float]] = MappingProxyType({})


def measure(plan: Plan, clip: Clip, settings: TrackerSettings) -> Result:
    """Run every tracker on a clip, and time the filters at each number of particles."""
    start = clip.frames[0], clip.truth[0]
    baselines = {name: ShiftTracker(*start, name) for name in METHODS}
    tracks: dict[str, list[Track]] = {name: [] for name in FILTERS}
    tracks |= {name: [track] for name, track in follow(baselines, clip.frames).items()}

    def run(frames: Sequence[Any], **values: int) -> dict[str, Track]:
        filters = {
            name: Tracker(*start, settings.updated({**changes, **values}))
            for name, changes in FILTERS.items()
        }
        return follow(filters, frames)

    seeds = range(plan.first_seed, plan.first_seed + plan.seeds)
    for seed in progress(seeds, f'{clip.name}, accuracy'):
        for name, track in run(clip.frames, random_seed=seed).items():
            tracks[name].append(track)
    milliseconds: dict[str, dict[int, float]] = {name: {} for name in FILTERS}
    overlaps: dict[str, dict[int, float]] = {name: {} for name in FILTERS}
    end = plan.timed_frames + 1
    timed = Clip(clip.name, clip.frames[:end], clip.truth[:end])
    for count in progress(plan.counts, f'{clip.name}, speed'):
        for name, track in run(timed.frames, random_seed=plan.first_seed, particles=count).items():
            milliseconds[name][count] = 1000 * float(np.median(track.seconds))
            overlaps[name][count] = _mean(timed.overlaps(track.sightings)[1:], timed.visible[1:])
    return Result(clip, tracks, milliseconds, overlaps)


def follow(trackers: Mapping[str, Any], frames: Sequence[Any]) -> dict[str, Track]:
    """Run trackers from the second frame on; they take turns, so that load slows all alike."""
    tracks = {name: Track([tracker.sighting], []) for name, tracker in trackers.items()}
    for frame in frames[1:]:
        for name, tracker in trackers.items():
            start = time.thread_time()
            tracks[name].sightings.append(tracker.update(frame))
            tracks[name].seconds.append(time.thread_time() - start)
    return tracks


def score(clip: Clip, tracks: Sequence[Track]) -> dict[str, float]:
    """Return each figure's median over the tracks. The first frame was given, and is left out.

    ``false_share`` is that of the frames reported as tracked which have no overlap with the
    target. ``reported_share`` is that of the frames on the target which are reported as tracked.

    Where the target is hidden for a while, two more figures count frames: from its vanishing
    to the report of a loss, and from its return to a sighting inside its box. Infinity: never.
    """
    figures = [_score(clip, track) for track in tracks]
    return {name: float(np.median([run[name] for run in figures])) for name in figures[0]}


def _score(clip: Clip, track: Track) -> dict[str, float]:
    inside, visible = clip.inside(track.sightings), clip.visible
    overlaps = clip.overlaps(track.sightings)[1:]
    lost = np.array([sighting.lost for sighting in track.sightings])
    figures = {
        'overlap': _mean(overlaps, visible[1:]),
        'false_share': _mean(overlaps == 0, ~lost[1:]),
        'reported_share': _mean(~lost[1:], overlaps >= ON_TARGET),
        'inside': inside[1:].sum() / visible[1:].sum(),
        'error_px': np.nanmean(clip.errors(track.sightings)[1:]),
        'update_ms_median': 1000 * np.median(track.seconds),
        'update_ms_mean': 1000 * np.mean(track.seconds),
    }
    vanishes = int(visible.argmin())
    if vanishes and visible[vanishes:].any():
        returns = vanishes + int(visible[vanishes:].argmax())
        figures['lost_after'] = _first(lost[vanishes:returns])
        figures['found_after'] = _first((inside & ~lost)[returns:])
    return figures


def _mean(values: Array, among: Array) -> float:
    return float(values[among].sum() / max(among.sum(), 1))


def _first(flags: Any) -> float:
    return float(flags.argmax()) if flags.any() else np.inf
