//! The part of a script that is the same for every model: the function `solve`, and what it calls.

pub(super) const OPENING: &str = r#"

@np.errstate(all="ignore")
def solve(times: np.ndarray = TIMES, /, **changes: float) -> np.ndarray:
    """One row for each time, with the columns of HEADER. Keywords replace PARAMETERS."""
    if unknown := sorted(set(changes) - set(PARAMETERS)):
        raise ValueError(f"the model has no parameters {unknown}")
    parameters: Values = {k: np.float64(v) for k, v in (PARAMETERS | changes).items()}
    if missing := [k for k, v in parameters.items() if np.isnan(v)]:
        raise ValueError(f"no value is given for {missing}")
    state = np.array(initial(parameters), dtype=float)
"#;

/// After the opening comes one of three ways to find `states`.
pub(super) const INTEGRATE: &str = r#"    elapsed = np.asarray(times, dtype=float) - START
    states = [state] * int(np.sum(elapsed <= 0))
    if len(states) < len(elapsed):
        rows = elapsed[len(states) :]
        found = integrate.solve_ivp(
            rhs, (0, rows[-1]), state, "LSODA", rows, args=(parameters,), rtol=RTOL, atol=ATOL, max_step=MAX_STEP
        )
        if not found.success:
            raise RuntimeError(found.message)
        states += list(found.y.T)
"#;

pub(super) const ITERATE: &str = "    states, now = [], START
    for time in times:
        while now < time:
            state, now = np.array(step(state, parameters), dtype=float), now + 1
        states.append(state)
";

pub(super) const FOLLOW: &str = "    states = follow(state, parameters, [rounded(time) for time in times])
";

pub(super) const ENDING: &str = r#"    if not np.isfinite(states).all():
        raise RuntimeError("the solution is not finite")
    return np.array([[t, *columns(s, parameters)] for t, s in zip(times, states)])


if __name__ == "__main__":
    rows = [",".join(f"{value:.12g}" for value in row) for row in solve()]
    print(HEADER, *rows, sep="\n")
"#;

/// What `follow` needs, but for `advance`. The last entry of the state is time.
pub(super) const EVENTS: &str = r#"

def rounded(time: float) -> float:
    """So that three times 0.1 meets 0.3."""
    return float(f"{time:.14g}")


def agenda(parameters: Values, end: float) -> dict[float, list[Event]]:
    """What is due at each time from START to the end, in order."""
    due: dict[float, list[Event]] = {}
    for time, position, value in INPUTS:
        due.setdefault(rounded(max(time, START)), []).append(setter(position, value))
    for first, period, event in timetable(parameters):
        later = first + period * np.arange(1, (end - first) / period + 1)
        for time in [first, *later]:
            due.setdefault(rounded(time), []).append(event)
    return {time: events for time, events in due.items() if rounded(START) <= time <= end}


def setter(position: int, value: float) -> Event:
    """The event for one entry of INPUTS."""
    return lambda state, _: state.put(position, value)


def react(state: np.ndarray, parameters: Values, held: list[float]) -> list[float]:
    """Carries out each event whose condition has turned true, and gives the conditions afterwards."""
    for _ in range(1000):
        holds = conditions(state, parameters)
        fired = [event for event, before, now in zip(TRIGGERED, held, holds) if now and not before]
        if not fired:
            return holds
        for event in fired:
            event(state, parameters)
        held = holds
    raise RuntimeError("some events set each other off without end")


def follow(state: np.ndarray, parameters: Values, times: list[float]) -> list[np.ndarray]:
    """The state at each of the times, after any event there."""
    end, rows = max(times), set(times)
    due = agenda(parameters, end)
    held = conditions(state, parameters)
    found = {}
    for stop in sorted({*rows, *due, *(time for time in BREAKS if time < end)}):
        while state[-1] < stop:
            state = advance(state, parameters, stop, held)
            if state[-1] < stop:
                held = react(state, parameters, held)
        for event in due.get(stop, []):
            event(state, parameters)
        held = react(state, parameters, held)
        if stop in rows:
            found[stop] = state.copy()
            for event in AFTER_EACH_ROW:
                event(state, parameters)
    return [found[time] for time in times]
"#;

pub(super) const ADVANCE_ODE: &str = r#"

def advance(state: np.ndarray, parameters: Values, stop: float, held: list[float]) -> np.ndarray:
    """The state at the stop, or sooner where a condition changes."""
    last = np.nextafter(stop, -np.inf)  # A rate may jump at the stop itself.

    def whole(elapsed: float, moving: np.ndarray) -> np.ndarray:
        return np.concatenate([moving, state[MOVING:-1], [min(state[-1] + elapsed, last)]])

    def slope(elapsed: float, moving: np.ndarray) -> list[float]:
        return rhs(elapsed, whole(elapsed, moving), parameters)

    solver = integrate.LSODA(slope, 0, state[:MOVING], stop - state[-1], rtol=RTOL, atol=ATOL, max_step=MAX_STEP)
    while solver.status == "running":
        if failure := solver.step():
            raise RuntimeError(failure)
        if conditions(whole(solver.t, solver.y), parameters) != held:
            path, before, after = solver.dense_output(), solver.t_old, solver.t
            for _ in range(50):
                middle = (before + after) / 2
                is_same = conditions(whole(middle, path(middle)), parameters) == held
                before, after = (middle, after) if is_same else (before, middle)
            return whole(after, path(after))
    return np.concatenate([solver.y, state[MOVING:-1], [stop]])
"#;

pub(super) const ADVANCE_RECURRENCE: &str = r#"

def advance(state: np.ndarray, parameters: Values, stop: float, held: list[float]) -> np.ndarray:
    """The whole state one step later."""
    return np.concatenate([step(state, parameters), state[MOVING:-1], [rounded(state[-1] + 1)]])
"#;
