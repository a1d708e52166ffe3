"""The time and memory of each command at a usual size and at ten times that."""

import json
import random
import tempfile
from pathlib import Path

import models
from measure import THRONG, Run, measure

GROWING = [
    ("check", "pipeline", 1000),
    ("equations --reduce", "pipeline", 1000),
    ("equations --reduce", "sharing", 500),
    ("solve", "pipeline", 1000),
    ("solve", "patches", 300),
    ("solve", "barrier", 40),
    ("steady", "pipeline", 100),
    ("simulate --until 5 --points 2 --runs 400 --seed 1 --threads 1", "pipeline", 100),
    ("compare --until 5 --points 2 --runs 400 --seed 1 --threads 1", "pipeline", 100),
    ("matrix --format csv", "pipeline", 100),
    ("sweep --vary Idle0=50..150:10", "pipeline", 100),
    ("export --to sbml", "pipeline", 1000),
    ("export --to python", "pipeline", 1000),
    ("export --to octave -o FOLDER", "pipeline", 1000),
    ("export --to maple", "pipeline", 1000),
    ("export --to prism", "pipeline", 1000),
    ("export --to dot", "pipeline", 1000),
]


def cell(run: Run) -> str:
    return f"{run.seconds:.3g} s, {run.megabytes:.0f} MB"


def events_a_second(path: str, size: int) -> float:
    """On a pipeline, where each job is handed to a stage once and worked on once. It includes reading the model."""
    runs, work = 10_000 // size, "+".join(f"{models.pace(k)}*Busy{k}" for k in range(size))
    flags = f"--until 50 --runs {runs} --seed 1 --threads 1 --observe work={work}"
    run = measure(THRONG, "simulate", path, *flags.split(), rounds=2)
    rates = run.column("work")
    return 2 * runs * 50 * sum(rates) / len(rates) / run.seconds


def main(folder: str) -> None:
    def file(name: str, text: str) -> str:
        Path(folder, name).write_text(text)
        return f"{folder}/{name}"

    def run(command: str, family: str, size: int, rounds: int = 3) -> Run:
        words = [folder if word == "FOLDER" else word for word in command.split()]
        return measure(THRONG, *words, file("m.pepa", models.FAMILIES[family](size).pepa), rounds=rounds)

    print("| Command | Model | At that size | At ten times |\n|---|---|---|---|")
    for command, family, size in GROWING:
        both = f"{cell(run(command, family, size))} | {cell(run(command, family, 10 * size))}"
        print(f"| `{command}` | {family} {size} | {both} |", flush=True)

    ring = {f"X{k}": {"target": f"X{(k + 1) % 20}", "link": "b", "needs": f"X{(k + 1) % 20}"} for k in range(20)}
    given = {"pa_parameters": {"b": "t"}, "values": {"b": 1}, "initial": {f"X{k}": (k + 1) / 210 for k in range(20)}}
    nodes, edges = list(range(1_000_000)), []
    for seed in range(3):
        random.Random(seed).shuffle(nodes)
        edges += [f"{a} {b}\n" for a, b in zip(nodes, nodes[1:] + nodes[:1])]
    grid = "--vary cr=0.02..0.2:100 --vary rr=0.01..0.1:100 --until 400"
    jobs = {
        "`solve examples/sirs.pepa`, the whole process": "solve examples/sirs.pepa",
        "210 pair equations": f"solve {file('m.json', json.dumps(ring | given))} --analysis pair --neighbours 6",
        "A 100 by 100 sweep of direct transmission": f"sweep examples/direct-transmission.pepa {grid}",
        "One SIR run on a million nodes": f"simulate examples/sir.json --runs 1 --graph {file('g', ''.join(edges))}",
    }
    print("\n| Job | Cost |\n|---|---|")
    for job, command in jobs.items():
        print(f"| {job} | {cell(measure(THRONG, *command.split(), rounds=20 if 'sirs' in job else 3))} |", flush=True)
    print(f"| `lna` on pipeline 50 | {cell(run('solve --analysis lna', 'pipeline', 50))} |")
    for size in [100, 1000]:
        pace = events_a_second(file("m.pepa", models.pipeline(size).pepa), size)
        print(f"| `simulate` on pipeline {size}, one thread | {pace / 1e6:.2g} million events a second |", flush=True)
    print(f"| `solve` on pipeline 100000 | {cell(run('solve', 'pipeline', 100_000, rounds=1))} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
