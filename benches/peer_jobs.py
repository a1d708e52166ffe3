"""One job for one peer, in a process of its own. It prints its answer and its own times, which leave out imports."""

import sys
import time


def trajectory(path: str, column: str) -> None:
    """The time to load and simulate, and the best time to simulate again."""
    import roadrunner

    began = time.perf_counter()
    runner = roadrunner.RoadRunner(path)
    runner.integrator.relative_tolerance = 1e-6
    runner.integrator.absolute_tolerance = 1e-8
    loading, times = time.perf_counter() - began, []
    # Either of its two methods may suit a model better, so it gets the faster.
    for stiff in [False, True] if "pipeline" in path or "clients" in path else [True]:
        runner.integrator.stiff = stiff
        first = time.perf_counter()
        while time.perf_counter() - first < 4:
            runner.reset()
            began = time.perf_counter()
            rows = runner.simulate(0, 100, 101)
            times.append(time.perf_counter() - began)
    print(rows[f"[{column}]"][-1], loading + min(times), min(times))


def gillespie(path: str, column: str, runs: str) -> None:
    import roadrunner

    runner = roadrunner.RoadRunner(path)
    runner.setIntegrator("gillespie")
    runner.integrator.variable_step_size = False
    runner.integrator.seed = 1
    began, total = time.perf_counter(), 0.0
    for _ in range(int(runs)):
        runner.reset()
        total += runner.simulate(0, 100, 101)[f"[{column}]"][-1]
    print(total / int(runs), time.perf_counter() - began)


def storm(path: str, query: str) -> None:
    import stormpy

    began = time.perf_counter()
    program = stormpy.parse_prism_program(path, prism_compatibility=True)
    properties = stormpy.parse_properties(query, program)
    chain = stormpy.build_model(program, properties)
    answer = stormpy.model_checking(chain, properties[0], only_initial_states=True).get_value(chain.initial_states[0])
    print(answer, time.perf_counter() - began)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
