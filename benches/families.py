"""What families cost: to compile, beside the same model written out, and to solve."""

import tempfile
from pathlib import Path

import models
from growth import cell
from measure import THRONG, Run, measure

ROUNDS = 7


def best(runs: list[Run]) -> Run:
    return min(runs, key=lambda run: run.seconds)


def main(folder: str) -> None:
    def file(family: str, size: int) -> str:
        path = Path(folder, f"{family}-{size}.pepa")
        path.write_text(models.FAMILIES[family](size).pepa)
        return str(path)

    print("| Stages | Written out | As a family | Ratio of times |\n|---|---|---|---|")
    for size in [1000, 10_000, 100_000]:
        paths = [file("pipeline", size), file("pipeline_family", size)]
        if size == 1000:
            answers = [measure(THRONG, "solve", path, "--until", "5").output.splitlines()[-1] for path in paths]
            written_row, family_row = (sorted(map(float, answer.split(","))) for answer in answers)
            if any(abs(a - b) > 1e-6 * a for a, b in zip(written_row, family_row, strict=True)):
                raise RuntimeError("the two pipelines differ")

        # They take turns, so that a slow spell of the machine falls on both.
        rounds = [[measure(THRONG, "check", path) for path in paths] for _ in range(ROUNDS)]
        written, family = (best([pair[side] for pair in rounds]) for side in range(2))
        print(f"| {size:,} | {cell(written)} | {cell(family)} | {family.seconds / written.seconds:.2f} |", flush=True)

    print("\n| Towns | Equations | `solve --until 365` |\n|---|---|---|")
    for towns in [10, 100, 1000]:
        run = measure(THRONG, "solve", file("ages_in_towns", towns), "--until", "365", rounds=ROUNDS)
        print(f"| {towns:,} | {64 * towns:,} | {cell(run)} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
