import json
import re

import support.ros  # noqa: F401
from lipdf_localization.ros.sim.node import SimNodeSettings
from support.data import ROOT

PAGE = (ROOT / 'docs' / 'simulator.md').read_text()


def test_it_lists_every_parameter_as_declared():
    rows = [
        f'| `{entry.name}` | `{json.dumps(entry.default)}` | {entry.help} |'
        for entry in SimNodeSettings.declarations().values()
    ]
    assert '\n'.join(rows) in PAGE.replace('`2π`', '`6.283185307179586`')


def test_its_example_runs():
    (example,) = re.findall(r'```python\n(.*?)```', PAGE, re.DOTALL)
    names = {}
    exec(example, names)
    assert names['estimate'].pose.distance_to(names['truth']) < 0.1
