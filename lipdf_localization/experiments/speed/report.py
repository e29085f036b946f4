"""The speed benchmark's cases, tables and plot."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from lipdf_localization.experiments.charts import panels
from lipdf_localization.experiments.report import Report, table
from lipdf_localization.experiments.speed.scaling import Growth
from lipdf_localization.experiments.speed.stages import STAGES
from lipdf_localization.experiments.speed.trials import UPDATES, Case, Comparison, Timing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WHOLE_LOG = (
    ' Over the whole log, with the parameters as given, it is {cpu_ms_per_m:.2f} ms per metre. An '
    'update takes {update_ms:.3f} ms (mean {update_ms_mean:.3f}, 99% {update_ms_p99:.3f}, worst '
    '{update_ms_worst:.3f}), of which {weight_ms:.3f} ms is weighting.'
)
_SPREADS = {
    'median': 'update_ms',
    'mean': 'update_ms_mean',
    '99%': 'update_ms_p99',
    'worst': 'update_ms_worst',
    'per metre': 'cpu_ms_per_m',
}


def cases(backends: Sequence[str], *, quick: bool) -> list[Case]:
    """Return sweeps over particles, beams and sensor models; the first back end gets the most."""
    usual = Case(backend=backends[0])
    counts = (200, 2000, 20_000) if quick else (200, 500, 2000, 20_000, 200_000)
    chosen = [usual._replace(particles=count) for count in counts]
    chosen += [usual._replace(max_beams=beams) for beams in (60, 1080)]
    chosen += [usual._replace(model='likelihood_field_prob')]
    beam_counts = (2000,) if quick else (200, 2000, 20_000)
    if backends[0] == 'numpy':  # Its rays are too slow for more.
        beam_counts = (200,)
    chosen += [usual._replace(model='beam', particles=count) for count in beam_counts]
    for backend in backends[1:]:
        other = Case(backend=backend)
        chosen += [other._replace(max_beams=60)]
        if not quick:
            chosen += [other._replace(particles=count) for count in (200, 2000, 20_000)]
            chosen += [other._replace(model='beam', particles=200, max_beams=60)]
    return chosen


def report(
    source: str,
    rows: Sequence[Comparison],
    growth: Sequence[Growth],
    live: dict[str, Any] | str,
    whole: Timing | None = None,
) -> Report:
    """Lay out the results; ``live`` is the node's figures, or why there are none."""
    data = {
        'log': source,
        'whole_log': whole and whole._asdict(),
        'cases': [_record(row) for row in rows],
        'tenfold': {what: {'time': time, 'memory': memory} for what, time, memory in growth},
        'live': None if isinstance(live, str) else live,
    }
    sections = [
        f'CPU time on {source}.' + (_WHOLE_LOG.format(**whole._asdict()) if whole else ''),
        'Medians per update at fixed counts, in µs; pairs are lipdf / direct.',
        _comparisons(rows),
        'The whole update in µs, and the µs of all scans per metre.',
        _spreads(rows),
        'The stages of a lipdf update, in µs, each with its timer.',
        _stages(rows),
        'Ten times as much multiplies the cost by:',
        table(['of', 'time', 'memory'], ((w, f'{t:.1f}', f'{m:.1f}') for w, t, m in growth)),
        f'The live node was not measured: {live}' if isinstance(live, str) else _live(live),
    ]
    return Report(data, '\n\n'.join(sections), {'speed': lambda: _plot(rows)})


def _record(row: Comparison) -> dict[str, Any]:
    record = row._asdict() | {name: getattr(row, name)._asdict() for name in UPDATES}
    return {**record.pop('case')._asdict(), **record}


def _names(row: Comparison) -> list[object]:
    model, backend, particles, max_beams = row.case
    return [
        model.replace('likelihood_', ''),
        backend,
        particles,
        f'{row.beams:.0f} of {max_beams}',
    ]


def _comparisons(rows: Sequence[Comparison]) -> str:
    header = ['model', 'back end', 'N', 'beams', 'weighting', 'speed-up', 'whole update']
    return table(
        [*header, 'fit error (nats)', 'RMSE (cm)'],
        (
            [
                *_names(row),
                f'{1e3 * row.lipdf.weight_ms:.0f} / {1e3 * row.direct.weight_ms:.0f}',
                f'{row.direct.weight_ms / row.lipdf.weight_ms:.2f}',
                f'{1e3 * row.lipdf.update_ms:.0f} / {1e3 * row.direct.update_ms:.0f}',
                f'{row.fit_error_nats:.2f}',
                f'{100 * row.lipdf.rmse_m:.1f} / {100 * row.direct.rmse_m:.1f}',
            ]
            for row in rows
        ),
    )


def _spreads(rows: Sequence[Comparison]) -> str:
    def pair(row: Comparison, key: str) -> str:
        return ' / '.join(f'{1e3 * getattr(side, key):.0f}' for side in (row.lipdf, row.direct))

    return table(
        ['model', 'back end', 'N', 'beams', *_SPREADS],
        ([*_names(row), *(pair(row, key) for key in _SPREADS.values())] for row in rows),
    )


def _stages(rows: Sequence[Comparison]) -> str:
    return table(
        ['model', 'back end', 'N', 'beams', *STAGES],
        ([*_names(row), *(f'{1e3 * row.stage_ms[s]:.0f}' for s in STAGES)] for row in rows),
    )


def _live(live: dict[str, Any]) -> str:
    return (
        'The live node at {rate_hz:.0f} Hz with {beams} beams answered {poses} of {scans} scans, '
        'in {latency_ms_median:.1f} ms (99%: {latency_ms_p99:.1f} ms), on {cpu_share:.1%} of a '
        'core and in {memory_mb:.0f} MB. It was active {active_s:.1f} s after its start.'
    ).format(**live)


def _plot(rows: Sequence[Comparison]) -> 'Figure':
    sweeps: dict[tuple[str, str], list[Comparison]] = {}
    for row in rows:
        if row.case.max_beams == Case().max_beams:
            sweeps.setdefault((row.case.model, row.case.backend), []).append(row)
    sweeps = {key: sweep for key, sweep in sweeps.items() if len(sweep) > 1}
    figure, axes = panels('Time per update', columns=len(sweeps))
    for plot, (key, sweep) in zip(axes, sweeps.items(), strict=True):
        counts = [row.case.particles for row in sweep]
        for name, colour in zip(UPDATES, ('C0', 'C1'), strict=True):
            whole, weighting, *_ = zip(*(getattr(row, name) for row in sweep), strict=True)
            plot.loglog(counts, whole, '.-', color=colour, label=f'{name}, whole')
            plot.loglog(counts, weighting, '.--', color=colour, label=f'{name}, weighting')
        plot.set(title=', '.join(key), xlabel='particles', ylabel='ms')
        plot.grid(True, alpha=0.3)
    axes[0].legend(fontsize='small')
    return figure
