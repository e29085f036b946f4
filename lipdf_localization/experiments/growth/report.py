"""The 1-D experiment as JSON, as Table I beside the paper's, and as Figures 2 to 8."""

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np

from lipdf_localization.experiments.charts import draw_intervals, panels
from lipdf_localization.experiments.growth import model as growth_model
from lipdf_localization.experiments.growth.model import LABELS, SQUARE_ONLY
from lipdf_localization.experiments.growth.trials import TABLE_COUNTS, Curves, Plan, Results
from lipdf_localization.experiments.report import Report, table
from lipdf_localization.fitting import GridFulcrums, LeastSquares, Monomials

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Table I as published: by particle count, the RMSE and the seconds without vectorization.
PUBLISHED = {
    'ukf': {50: (7.641, 3.491), 200: (7.641, 3.427)},
    'sir': {50: (5.623, 10.840), 200: (4.895, 38.196)},
    'apf': {50: (5.805, 18.044), 200: (5.060, 66.885)},
    'kpf': {50: (5.706, 12.514), 200: (4.896, 42.910)},
    'gpf': {50: (5.821, 2.412), 200: (5.038, 5.955)},
    'lipdf': {50: (5.546, 12.210), 200: (5.004, 13.906)},
    'batch_lipdf': {50: (5.548, 1.704), 200: (4.883, 3.170)},
}


def report(plan: Plan, results: Results) -> Report:
    """Present what `growth.measure` found."""
    data = {
        **dataclasses.asdict(plan),
        'sweep_steps': plan.sweep_steps,
        'loop_steps': plan.loop_steps,
        **_numbers(results.table, 'rmse', 'rmse'),
        **_numbers(results.table, 'seconds', 'seconds_vectorized'),
        **_numbers(results.looped, 'seconds', 'seconds_looped'),
        'sweep': {
            **_numbers(results.orders, 'rmse', 'rmse_by_order'),
            **_numbers(results.fulcrums, 'rmse', 'rmse_by_fulcrums'),
            **_numbers(results.vectorized, 'rmse', 'rmse'),
            **_numbers(results.vectorized, 'seconds', 'seconds_vectorized'),
        },
    }
    return Report(data, _text(plan, results), _figures(plan, results))


def _numbers(curves: Curves, field: str, key: str) -> dict[str, Any]:
    return {
        key + suffix: {
            name: {count: getattr(score, field)[part] for count, score in line.items()}
            for name, line in curves.items()
        }
        for part, suffix in enumerate(('', '_ci95'))
    }


def _text(plan: Plan, results: Results) -> str:
    header = ['Filter', 'N', 'RMSE', 'Paper', 'Vectorized, s', 'Looped, s', 'Paper, s']
    rows = [
        [
            label,
            count,
            f'{results.table[name][count].rmse:.2f}',
            f'{PUBLISHED[name][count][0]:.2f}',
            f'{results.table[name][count].seconds:.1f}',
            f'{results.looped[name][count].seconds:.1f}',
            f'{PUBLISHED[name][count][1]:.1f}',
        ]
        for count in TABLE_COUNTS
        for name, label in LABELS.items()
    ]
    fits = [
        [label, *(f'{score.rmse:.2f}' for score in line.values())]
        for label, line in {**_by_order(results), **_by_fulcrums(results)}.items()
    ]
    return '\n\n'.join(
        [
            f'Table I: {plan.steps:,} steps, {plan.seeds} seeds, 95% confidence intervals. '
            'Times are CPU seconds for 10,000 steps.',
            table(header, rows),
            f'Figures 4 and 5: RMSE by the fit of the observation function, '
            f'{plan.sweep_steps:,} steps.',
            table(['Fit', *(f'N = {count}' for count in plan.counts)], fits),
        ]
    )


def _by_order(results: Results) -> Curves:
    lines = {f'Order {order}': line for order, line in results.orders.items()}
    return {'SIR': results.vectorized['sir'], **lines}


def _by_fulcrums(results: Results) -> Curves:
    lines = {f'{count} fulcrums': line for count, line in results.fulcrums.items()}
    return {'SIR': results.vectorized['sir'], **lines}


def _figures(plan: Plan, results: Results) -> dict[str, Any]:
    vectorized = {LABELS[name]: line for name, line in results.vectorized.items()}
    looped = {LABELS[name]: line for name, line in results.looped.items()}
    seed, orders, fulcrums = plan.first_seed, _by_order(results), _by_fulcrums(results)
    return {
        'figure_02': lambda: _draw_fits(
            seed, Monomials(2), 'Figure 2: fitting y = c₃x² + c₂x + c₁'
        ),
        'figure_03': lambda: _draw_fits(seed, SQUARE_ONLY, 'Figure 3: fitting y = c₃x²'),
        'figure_04': lambda: _draw_curves(orders, 'rmse', 'Figure 4: order, with 10 fulcrums'),
        'figure_05': lambda: _draw_curves(fulcrums, 'rmse', 'Figure 5: fulcrums, with order 2'),
        'figure_06': lambda: _draw_curves(vectorized, 'rmse', 'Figure 6: error of each filter'),
        'figure_07': lambda: _draw_curves(looped, 'seconds', 'Figure 7: time, weighing in a loop'),
        'figure_08': lambda: _draw_curves(vectorized, 'seconds', 'Figure 8: time, vectorized'),
    }


def _draw_fits(seed: int, basis: Monomials, title: str) -> 'Figure':
    figure, [axes] = panels(title)
    sensor = growth_model.noisy_sensor(np.random.default_rng(seed))
    states = np.linspace(-15.0, 15.0, 100)[:, None]
    axes.plot(states, growth_model.observe(states), 'k', linewidth=2.5, label='Without noise')
    axes.plot(states, sensor(states), '.', color='0.6', label='With noise')
    for count in (5, 10, 30, 50):
        fulcrums = GridFulcrums(count, margin=growth_model.MARGIN).place(states)
        fit = LeastSquares(basis).fit(fulcrums, sensor(fulcrums.states))
        axes.plot(states, fit(states), linewidth=1.2, label=f'{count} fulcrums')
    axes.set(xlabel='State', ylabel='Observation')
    axes.legend()
    return figure


def _draw_curves(curves: Curves, field: str, title: str) -> 'Figure':
    figure, [axes] = panels(title)
    axes.set(xlabel='Particles', ylabel='RMSE')
    if field == 'seconds':
        axes.set(ylabel='CPU seconds for 10,000 steps', yscale='log')
    for label, line in curves.items():
        draw_intervals(axes, label, {n: getattr(score, field) for n, score in line.items()})
    axes.legend(loc='center left', bbox_to_anchor=(1.0, 0.5), fontsize='small')
    return figure
