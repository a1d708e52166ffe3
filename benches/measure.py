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

    def column(self, name: str) -> list[float]:
        """One column of CSV output."""
        return [float(row[name]) for row in csv.DictReader(self.output.splitlines())]

    def last(self, name: str) -> float:
        return self.column(name)[-1]


def run(*command: str) -> tuple[float, str]:
    with tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        done = subprocess.run(command, stdout=output, stderr=subprocess.PIPE, check=False)
        seconds = time.perf_counter() - began
        if done.returncode:
            raise RuntimeError(f"{command} failed: {done.stderr.decode()}")
        output.seek(0)
        return seconds, output.read()


def measure(*command: str, rounds: int = 1) -> Run:
    """The best of several rounds. The first is under GNU time, since a child of this process would inherit its peak."""
    with tempfile.NamedTemporaryFile("r") as memory:
        seconds, output = run("time", "-f%M", "-o", memory.name, *command)
        megabytes = int(memory.read()) / 1024
    return Run(min([seconds, *(run(*command)[0] for _ in range(rounds - 1))]), megabytes, output)
