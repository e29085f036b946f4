"""Run one of the package's nodes as a child process."""

import contextlib
import json
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping
from typing import IO

_GRACE = 15.0  # Seconds to end in after SIGINT.


@contextlib.contextmanager
def run_child(
    module: str, parameters: Mapping[str, object], output: IO[str] | None = None
) -> Iterator['subprocess.Popen[bytes]']:
    """Start a module of `ros`, and stop it when the block is left."""
    command = [sys.executable, '-m', f'lipdf_localization.ros.{module}', '--ros-args']
    for name, value in parameters.items():
        command += ['-p', f'{name}:={json.dumps(value, ensure_ascii=False)}']
    with subprocess.Popen(command, stdout=output, stderr=subprocess.STDOUT) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)
            try:
                process.wait(_GRACE)
            except subprocess.TimeoutExpired:
                process.kill()
