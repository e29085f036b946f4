"""``lipdf bench``: run one experiment, print its tables and save its figures."""

import argparse
import importlib
from pathlib import Path

from lipdf_localization.cli.options import add_json_option, print_json
from lipdf_localization.io.files import check_output_folder, replace_file

# Each module has `add_arguments(parser)` and `run(arguments) -> Report`.
_BENCHMARKS = {
    '1d': ('growth', "the paper's 1-D model: Table I, Figures 2 to 8"),
    'mcl': ('localization', "the paper's localization: Tables II and III, Figures 9 to 12"),
    'tracker': ('tracker', "the paper's colour tracker: Table IV, Figures 13 to 17"),
    'speed': ('speed', 'time per update and per stage, Li-PDF against direct'),
    'recovery': ('recovery', 'global search, kidnapping, changed maps, crowds and wheel slip'),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add one sub-command per benchmark."""
    benchmarks = parser.add_subparsers(dest='benchmark', required=True)
    for name, (module_name, summary) in _BENCHMARKS.items():
        benchmark = benchmarks.add_parser(name, help=summary, description=summary)
        benchmark.add_argument('--quick', action='store_true', help='a short, noisier run')
        add_json_option(benchmark)
        benchmark.add_argument(
            '--output', type=Path, metavar='DIR', help='save tables, figures and JSON here'
        )
        try:
            module = importlib.import_module(f'lipdf_localization.cli.bench.{module_name}')
        except ModuleNotFoundError as error:  # One missing extra must not stop the others.
            benchmark.set_defaults(measure=None, missing=error)
            continue
        module.add_arguments(benchmark)
        benchmark.set_defaults(measure=module.run)


def run(arguments: argparse.Namespace) -> None:
    """Run the chosen benchmark."""
    if arguments.measure is None:
        raise arguments.missing
    folder = arguments.output
    if folder:
        check_output_folder(folder)
    report = arguments.measure(arguments)
    if arguments.json:
        print_json(report.data)
    else:
        print(report.text)
    if folder:
        with replace_file(folder / f'{arguments.benchmark}.md') as path:
            path.write_text(report.text + '\n', encoding='utf-8')
        with replace_file(folder / f'{arguments.benchmark}.json') as path, path.open('w') as file:
            print_json(report.data, file)
        for name, draw in report.figures.items():
            with replace_file(folder / f'{name}.png') as path:
                draw().savefig(path, dpi=110)
