"""A fit of SEIRS with six free parameters, beside COPASI and SciPy over libRoadRunner. Each has one thread."""

import csv
import math
import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy
from measure import THRONG, measure

MODEL = """
N = 100000; beta = 0.8; sigma = 0.3; gamma = 0.15; omega = 0.02; i0 = 20; rho = 0.5;
S = (infect, beta * I / N).E;
E = (sicken, sigma).I;
I = (recover, gamma).R;
R = (wane, omega).S;
seen = rho * I;
S[N - i0] || I[i0]
"""
OWN = {"beta": 0.8, "sigma": 0.3, "gamma": 0.15, "omega": 0.02, "i0": 20, "rho": 0.5}
TRUE = {"beta": 0.6, "sigma": 0.2, "gamma": 0.1, "omega": 0.01, "i0": 10, "rho": 0.3}
BOUNDS = {
    "beta": (0.1, 3),
    "sigma": (0.03, 1),
    "gamma": (0.03, 1),
    "omega": (0.001, 0.1),
    "i0": (1, 100),
    "rho": (0.05, 1),
}
DAYS = 200
NOISE = 100
STARTS = 20
ROUNDS = 3

# From the starting values to the sum of squares at the optimum that they lead to.
Descent = Callable[[list[float]], float]


def observed(folder: str) -> list[float]:
    with Path(folder, "data.csv").open() as file:
        return [float(row["seen"]) for row in csv.DictReader(file)]


def scipy(folder: str) -> Descent:
    import roadrunner
    from scipy.optimize import least_squares

    runner = roadrunner.RoadRunner(str(Path(folder, "model.xml")))
    runner.timeCourseSelections = ["I"]
    data = numpy.array(observed(folder))

    # Setting a start directly spares it from working out the initial assignments again.
    def residuals(logarithms: numpy.ndarray) -> numpy.ndarray:
        values = dict(zip(OWN, numpy.exp(logarithms), strict=True))
        runner.reset()
        for name in ["beta", "sigma", "gamma", "omega"]:
            runner[name] = values[name]
        runner["S"] = runner["N"] - values["i0"]
        runner["I"] = values["i0"]
        return values["rho"] * runner.simulate(0, DAYS, DAYS + 1)[1:, 0] - data

    bounds = numpy.log(list(BOUNDS.values())).T
    return lambda start: 2 * least_squares(residuals, numpy.log(start), bounds=bounds, diff_step=1e-5).cost


def copasi(folder: str) -> Descent:
    import basico
    import pandas

    basico.load_model(str(Path(folder, "model.xml")))
    data = pandas.DataFrame({"Time": range(1, DAYS + 1), "Values[seen]": observed(folder)})
    basico.add_experiment("data", data, data_dir=folder)

    def descend(start: list[float]) -> float:
        items = zip(BOUNDS.items(), start, strict=True)
        basico.set_fit_parameters(
            [
                {"name": f"Values[{name}]", "lower": low, "upper": high, "start": own}
                for (name, (low, high)), own in items
            ]
        )
        basico.run_parameter_estimation(method="Levenberg - Marquardt", calculate_statistics=False)
        return basico.get_fit_statistic()["obj"]

    return descend


def peer(name: str, folder: str) -> None:
    """Prints the time of its descents, without its imports and its loading, and the sum of squares of each."""
    from scipy.stats import qmc

    low, high = numpy.log(list(BOUNDS.values())).T
    points = numpy.exp(qmc.scale(qmc.Sobol(len(OWN), seed=1).random(32)[: STARTS - 1], low, high))
    descend = {"scipy": scipy, "copasi": copasi}[name](folder)

    began = time.perf_counter()
    sums = [descend(start) for start in [list(OWN.values()), *points.tolist()]]
    print(time.perf_counter() - began, *sums)


def log_likelihood(squares: float) -> float:
    return -DAYS / 2 * (math.log(2 * math.pi * squares / DAYS) + 1)


def main(folder: str) -> None:
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    model = str(Path(folder, "model.pepa"))
    data = Path(folder, "data.csv")
    Path(model).write_text(MODEL)
    measure(THRONG, "export", model, "--to", "sbml", "--observe", "seen", "-o", str(Path(folder, "model.xml")))

    truth = ",".join(f"{name}={value}" for name, value in TRUE.items())
    times = ["--until", str(DAYS), "--points", str(DAYS + 1)]
    curve = measure(THRONG, "solve", model, "--set", truth, "--observe", "seen", *times).column("seen")[1:]
    counts = numpy.array(curve) + numpy.random.default_rng(1).normal(0, NOISE, DAYS)
    data.write_text("day,seen\n" + "".join(f"{day},{count:.1f}\n" for day, count in enumerate(counts, 1)))

    free = ",".join(f"{name}={low}..{high}" for name, (low, high) in BOUNDS.items())
    fit = [THRONG, "fit", model, str(data), "--free", free, "--starts", str(STARTS), "--threads", "1"]
    ours = measure(*fit, "--no-profiles", rounds=ROUNDS)
    print("| Tool | Time | Ratio | Memory | Best log-likelihood |\n|---|---|---|---|---|")
    best = ours.column("estimate")[-2]
    print(f"| throng | {ours.seconds:.3f} s | 1 | {ours.megabytes:.0f} MB | {best:.3f} |", flush=True)

    for name, title in [("scipy", "SciPy over libRoadRunner"), ("copasi", "COPASI")]:
        runs = [measure(sys.executable, __file__, name, folder) for _ in range(ROUNDS)]
        seconds, *sums = min([float(word) for word in run.output.split()] for run in runs)
        theirs = log_likelihood(min(sums))
        if theirs > best + 0.01:
            raise RuntimeError(f"{title} has found a better optimum: {theirs}")
        ratio = seconds / ours.seconds
        print(f"| {title} | {seconds:.2f} s | {ratio:.1f} | {runs[0].megabytes:.0f} MB | {theirs:.3f} |", flush=True)

    with_profiles = measure(*fit, rounds=ROUNDS)
    print(f"\nWith profiles, throng takes {with_profiles.seconds:.3f} s.")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        peer(*sys.argv[1:])
    else:
        with tempfile.TemporaryDirectory() as scratch:
            main(scratch)
