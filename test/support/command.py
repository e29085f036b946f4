"""Run the ``lipdf`` command in this process."""

import contextlib
import io
import json
from typing import NamedTuple

from lipdf_localization.cli.main import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    @property
    def refusal(self):
        """The one error message of a run that ended as bad input should."""
        errors = [line for line in self.err.splitlines() if line.startswith('lipdf: error: ')]
        assert (self.status, self.out, len(errors)) == (2, '', 1), self
        return errors[0]


def lipdf(*words):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([str(word) for word in words])
    return Outcome(status, out.getvalue(), err.getvalue())
