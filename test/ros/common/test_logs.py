import logging
from types import SimpleNamespace

from lipdf_localization.ros.common.logs import ALWAYS, ThrottledLog


def written(records, period=1000.0, extra=None):
    lines = []
    sink = SimpleNamespace(info=lines.append, warning=lines.append, error=lines.append)
    logger = logging.Logger('test')
    logger.addHandler(ThrottledLog(sink, period))
    for level, text in records:
        logger.log(level, text, extra=extra)
    return lines


def test_complaints_that_differ_only_in_numbers_are_said_once_a_period():
    records = [(logging.WARNING, f'{gap} s late') for gap in (0.5, -1e-9, float('nan'))]
    assert written([*records, (logging.ERROR, 'no map')]) == ['0.5 s late', 'no map']
    assert len(written(records, period=0.0)) == 3


def test_endless_kinds_of_complaint_cannot_flood_the_log():
    assert len(written((logging.WARNING, 'x' * length) for length in range(1, 1000))) == 32


def test_news_is_never_held_back():
    assert written([(logging.INFO, 'Active.')] * 2) == ['Active.'] * 2


def test_a_warning_marked_always_is_never_held_back():
    assert len(written([(logging.WARNING, 'moved')] * 100, extra=ALWAYS)) == 100
