"""The tracker's config files and the last table of its manual follow the declarations.

After changing a declaration, rewrite them: ``python test/tracking/test_tracker_reference.py``.
"""

import json
from pathlib import Path

import pytest

from lipdf_localization.errors import InputError
from lipdf_localization.io.parameter_files import read_parameters
from lipdf_localization.tracking.settings import NODE_NAME, PAPER, TrackerNodeSettings

ROOT = Path(__file__).resolve().parents[2]
MANUAL = ROOT / 'docs' / 'tracker.md'
DECLARED = TrackerNodeSettings.declarations()
HEADER = "| Name | Default | The paper's | Meaning |\n|---|---|---|---|\n"
CONFIGS = {
    'tracker.yaml': (f'The defaults of {NODE_NAME}', TrackerNodeSettings().values()),
    'tracker_paper.yaml': ('The constants of section 4.3 of the Li-PDF paper', PAPER),
}


def config(title, values):
    lines = [f'# {title}; see docs/tracker.md.', f'/**/{NODE_NAME}:', '  ros__parameters:']
    for name, value in values.items():
        lines += [f'    # {DECLARED[name].help}', f'    {name}: {json.dumps(value)}']
    return '\n'.join(lines) + '\n'


def manual():
    text = MANUAL.read_text(encoding='utf-8').partition(HEADER)[0] + HEADER
    for name, entry in DECLARED.items():
        papers = f'`{json.dumps(PAPER[name])}`' if name in PAPER else ''
        choices = ' or '.join(f'`{choice}`' for choice in entry.choices)
        meaning = f'{choices}. {entry.help}' if choices else entry.help
        text += f'| `{name}` | `{json.dumps(entry.default)}` | {papers} | {meaning} |\n'
    return text


@pytest.mark.parametrize('name', CONFIGS)
def test_the_config_files(name):
    path = ROOT / 'config' / name
    assert read_parameters(path, NODE_NAME) == CONFIGS[name][1], __doc__
    assert path.read_text(encoding='utf-8') == config(*CONFIGS[name]), __doc__


def test_the_manual_lists_every_parameter():
    assert MANUAL.read_text(encoding='utf-8') == manual(), __doc__


@pytest.mark.parametrize('text', ['1 2 3 4.5', '1,2,3,4.5', '[1, 2, 3, 4.5]'])
def test_the_spellings_of_a_box(text):
    assert TrackerNodeSettings(box=text).box_numbers() == [1, 2, 3, 4.5]


@pytest.mark.parametrize(
    'values', [{'box': '1 2 3'}, {'box': '1 2 3 wide'}, {'lost_below': 0.9, 'found_above': 0.6}]
)
def test_values_that_make_no_sense_are_refused(values):
    with pytest.raises(InputError, match=next(iter(values))):
        TrackerNodeSettings(**values)


if __name__ == '__main__':
    for file_name, content in CONFIGS.items():
        (ROOT / 'config' / file_name).write_text(config(*content), encoding='utf-8')
    MANUAL.write_text(manual(), encoding='utf-8')
