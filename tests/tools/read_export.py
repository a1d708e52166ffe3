"""Reads an export with the tool that it is meant for, and prints what that tool finds."""

import csv
import re
import sys
from pathlib import Path


def sbml(path: str, until: str, *names: str) -> None:
    """The trajectory of the things with these names, if the document is valid."""
    import libsbml
    import roadrunner

    document = libsbml.readSBMLFromFile(path)
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, False)
    document.checkConsistency()
    if document.getNumErrors(libsbml.LIBSBML_SEV_ERROR):
        sys.exit(document.getErrorLog().toString())
    model = document.getModel()
    things = [*model.getListOfParameters(), *model.getListOfSpecies()]
    ids = {thing.getName(): thing.getId() for thing in things}
    runner = roadrunner.RoadRunner(path)
    runner.integrator.relative_tolerance = 1e-9
    runner.integrator.absolute_tolerance = 1e-12
    rows = runner.simulate(0, float(until), 101, [ids["time" if name == "[time]" else name] for name in names])
    csv.writer(sys.stdout).writerows([names, *rows.tolist()])


def prism(path: str) -> None:
    """The expectation of each reward structure at time 1, and on the next line in the long run."""
    import numpy
    import scipy.linalg
    import stormpy

    program = stormpy.parse_prism_program(path, prism_compatibility=True)
    queries = ";".join(f'R{{"{rewards.name}"}}=? [S]' for rewards in program.reward_models)
    properties = stormpy.parse_properties(queries, program)
    chain = stormpy.build_model(program, properties)
    # Storm 2.0 can get R=? [I=1] wrong, so SciPy takes the exponential of the generator that Storm built.
    rates = numpy.zeros((chain.nr_states, chain.nr_states))
    for state in range(chain.nr_states):
        for entry in chain.transition_matrix.get_row(state):
            rates[state, entry.column] = entry.value
    chances = scipy.linalg.expm(rates - numpy.diag(rates.sum(axis=1)))[chain.initial_states[0]]
    print(*(chances @ chain.reward_models[rewards.name].state_rewards for rewards in program.reward_models))
    print(*(stormpy.model_checking(chain, query).get_value(chain.initial_states[0]) for query in properties))


def maple(path: str, *questions: str) -> None:
    """Evaluates the worksheet with SymPy, and then each question."""
    import sympy

    known = {"simplify": sympy.cancel}

    def value(text: str) -> sympy.Expr:
        names = {name: known.get(name, sympy.Symbol(name)) for name in re.findall(r"[A-Za-z]\w*", text)}
        return sympy.sympify(text, locals=names, rational=True)

    for name, text in re.findall(r"(\w+) := (.*)[:;]\n", Path(path).read_text()):
        known[name] = value(text)
    print(*(sympy.cancel(value(question)) for question in questions))


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
