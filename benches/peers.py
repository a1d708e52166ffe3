"""Runs each peer beside throng on the same model, checks that the answers agree, and prints the ratios."""

import subprocess
import sys
import tempfile
from pathlib import Path

import libsbml
import models
from measure import THRONG, Run, measure


def sbml(model: models.Model) -> str:
    document = libsbml.SBMLDocument(3, 2)
    body = document.createModel()
    cell = body.createCompartment()
    cell.setId("cell"), cell.setSize(1), cell.setConstant(True)
    for name, count in model.starts.items():
        species = body.createSpecies()
        species.setId(name), species.setCompartment("cell"), species.setInitialAmount(count)
        species.setHasOnlySubstanceUnits(True), species.setBoundaryCondition(False), species.setConstant(False)
    for at, (reactants, products, rate) in enumerate(model.reactions):
        reaction = body.createReaction()
        reaction.setId(f"r{at}"), reaction.setReversible(False)
        for names, create in [(reactants, reaction.createReactant), (products, reaction.createProduct)]:
            for name in names:
                part = create()
                part.setSpecies(name), part.setStoichiometry(1), part.setConstant(True)
        reaction.createKineticLaw().setMath(libsbml.parseL3Formula(rate))
    return str(libsbml.writeSBMLToString(document))


def write(folder: str, family: str, size: int) -> str:
    """Writes a model for both sides, and gives its path without the extension."""
    model, stem = models.FAMILIES[family](size), f"{folder}/{family}{size}"
    Path(f"{stem}.pepa").write_text(model.pepa)
    Path(f"{stem}.xml").write_text(sbml(model))
    return stem


def peer(*job: str) -> tuple[list[float], Run]:
    run = measure(sys.executable, str(Path(__file__).with_name("peer_jobs.py")), *job)
    return [float(word) for word in run.output.splitlines()[-1].split()], run


def bench(name: str, *arguments: str) -> str:
    return subprocess.check_output(["cargo", "bench", "--quiet", "--bench", name, "--", *arguments], text=True)


def agree(ours: float, theirs: float, slack: float) -> None:
    if abs(ours - theirs) > slack:
        sys.exit(f"the answers differ: throng has {ours}, and its peer {theirs}")


def report(job: str, theirs: float, ours: float, *runs: Run) -> None:
    memory = " and ".join(f"{run.megabytes:.0f}" for run in runs)
    print(f"| {job} | {theirs:.3g} | {ours:.3g} | {theirs / ours:.1f} | {memory} |", flush=True)


def main(folder: str) -> None:
    print("| Job | Peer, s | throng, s | Ratio | Peak MB, peer and throng |\n|---|---|---|---|---|")
    for family, size, column in [("pipeline", 1000, "Busy100"), ("patches", 300, "I0"), ("clients", 1000, "Waiting")]:
        stem = write(folder, family, size)
        (answer, whole, again), theirs = peer("trajectory", f"{stem}.xml", column)
        ours = measure(THRONG, "solve", f"{stem}.pepa", rounds=40)
        agree(ours.last(column), answer, 1e-3 * answer)
        report(f"File to trajectory, {family} {size}", whole, ours.seconds, theirs, ours)
        report(f"Solving again, {family} {size}", again, float(bench("again", f"{stem}.pepa")))

    # One run has a standard deviation of 12.5, so 3.4 is six standard errors of the difference.
    (answer, seconds), theirs = peer("gillespie", f"{stem}.xml", "Waiting", "1000")
    ours = measure(THRONG, "simulate", f"{stem}.pepa", "--runs=1000", "--seed=1", "--threads=1", rounds=3)
    agree(ours.last("Waiting"), answer, 3.4)
    report("1,000 runs, clients 1000", seconds, ours.seconds, theirs, ours)

    stem = write(folder, "clients", 200)
    Path(f"{stem}.prism").write_text(models.clients_in_prism(200))
    for job, query, command in [("steady state", "S", ["steady"]), ("to time 5", "I=5", ["solve", "--times=5"])]:
        (answer, seconds), theirs = peer("storm", f"{stem}.prism", f"R=? [{query}]")
        ours = measure(THRONG, *command, f"{stem}.pepa", "--analysis=exact", "--threads=1", rounds=3)
        agree(ours.last("Waiting"), answer, 1e-4 * answer)
        report(f"Exact {job}, clients 200", seconds, ours.seconds, theirs, ours)
    print("\nSIRS:", bench("sirs"))
    print(bench("change"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
