"""The paper's 1-D experiment."""

from lipdf_localization.experiments.growth.trials import (
    FULCRUM_COUNTS,
    FULL,
    ORDERS,
    PAPER_STEPS,
    QUICK,
    TABLE_COUNTS,
    Curves,
    Follower,
    Plan,
    Results,
    Score,
    measure,
    run,
)

__all__ = [
    'FULCRUM_COUNTS',
    'FULL',
    'ORDERS',
    'PAPER_STEPS',
    'QUICK',
    'TABLE_COUNTS',
    'Curves',
    'Follower',
    'Plan',
    'Results',
    'Score',
    'measure',
    'run',
]
