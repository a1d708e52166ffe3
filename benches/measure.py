"""Times a whole process, and finds its peak memory."""

import csv
import os
import subprocess
import tempfile
import time
from dataclasses import dataclass

THRONG = os.path.abspath("target/release/throng")


@dataclass
class Run:
    seconds: float
    megabytes: float
    output: str

    def last(self, column: str) -> float:
        """A cell in the last row of CSV output."""
        return float(list(csv.DictReader(self.output.splitlines()))[-1][column])


def measure(*command: str, rounds: int = 1) -> Run:
    """The best of several rounds. GNU time reports the memory, since a child of this process would inherit its peak."""
    runs = []
    for _ in range(rounds):
        with tempfile.NamedTemporaryFile("r") as memory, tempfile.TemporaryFile("w+") as output:
            began = time.perf_counter()
            done = subprocess.run(
                ["time", "-f%M", "-o", memory.name, *command], stdout=output, stderr=subprocess.PIPE, check=False
            )
            seconds = time.perf_counter() - began
            if done.returncode:
                raise RuntimeError(f"{command} failed: {done.stderr.decode()}")
            output.seek(0)
            runs.append(Run(seconds, int(memory.read()) / 1024, output.read()))
    return min(runs, key=lambda run: run.seconds)
