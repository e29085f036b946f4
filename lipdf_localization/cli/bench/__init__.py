"""``lipdf bench``: one module a benchmark."""

from lipdf_localization.cli.bench.command import add_arguments, run

__all__ = ['add_arguments', 'run']
