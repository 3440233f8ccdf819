"""Runs the `tcas` command in this process, as a shell would."""

import io
import json
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

from tcas_env.cli import main


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


def tcas(*arguments):
    out, err, path = io.StringIO(), io.StringIO(), sys.path[:]
    status = 0
    try:
        with redirect_stdout(out), redirect_stderr(err):
            main([str(argument) for argument in arguments])
    except SystemExit as stop:
        status = stop.code or 0
    finally:
        sys.path[:] = path
    return Ran(status, out.getvalue(), err.getvalue())
