"""How many agents a center has in each interval, on a usual day and on the bad one."""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np
from scipy import special
from scipy.integrate import cumulative_trapezoid, trapezoid

from xmodel import Exponential, staffing
from xmodel.laws import Duration

from .inputs import MINUTES_IN_DAY, Agents, Center
from .timeline import Series, Timeline, Traffic, time_of_day

SAMPLE = 2**18  # draws that stand for a distribution of patience
SHORT = 1.2  # a usual load this far above the agents on duty looks like an incident


def value_range(counts: np.ndarray) -> str:
    """Such as "12 to 15", or "12" if they are all the same."""
    return " to ".join(f"{end:.0f}" for end in sorted({counts.min(), counts.max()}))


def level_under(patience: Duration, handle: float, within: float) -> Callable[[float, int], float]:
    """The steady service level of M/M/m+G, as a function of the arrival rate λ and the agents m.

    Let H(x) be the mean of min(patience, x). The wait offered to a new call has a density proportional to
    λ·exp(λH(x) - mμx), and an atom at 0 of weight 1/B(m - 1, λ/μ), with B Erlang's loss formula. A call
    is answered if its patience outlasts that wait.

    References
    ----------
    F. Baccelli and G. Hébuterne (1981). On queues with impatient customers.
    """
    sample = np.sort(patience.draw(np.random.default_rng(0), SAMPLE))
    waits = np.union1d([0, within], np.geomspace(1e-6 * handle, 100 * (handle + sample[-1]), 3000))
    staying = 1 - np.searchsorted(sample, waits, side="right") / SAMPLE
    waited = cumulative_trapezoid(staying, waits, initial=0)
    in_time = waits <= within

    def level(rate: float, agents: int) -> float:
        busy = np.arange(agents)
        log_weights = busy * np.log(rate * handle) - special.gammaln(busy + 1)
        log_atom = special.logsumexp(log_weights) - log_weights[-1]
        log_density = np.log(rate) + rate * waited - agents * waits / handle
        largest = max(log_atom, log_density.max())
        atom = np.exp(log_atom - largest)
        density = np.exp(log_density - largest)
        answered = trapezoid((staying * density)[in_time], waits[in_time])
        return float((atom + answered) / (atom + trapezoid(density, waits)))

    return level


def _needed(center: Center, rates: np.ndarray) -> np.ndarray:
    """For each rate, the fewest agents who meet the center's target in the steady state, and at least one."""
    handle = center.handle.mean
    patience = center.patience
    target = center.service_level
    if isinstance(patience, Exponential | None):
        theta = 1 / patience.mean if patience else 0

        def fewest(rate: float) -> int:
            return staffing(rate, 1 / handle, theta, service_level=target, within=center.within)
    else:
        level = level_under(patience, handle, center.within)

        def fewest(rate: float) -> int:
            ample = int(rate * handle + 12 * np.sqrt(rate * handle)) + 40
            return bisect_left(range(ample), True, lo=1, key=lambda agents: level(rate, agents) >= target)

    distinct, places = np.unique(rates, return_inverse=True)
    return np.array([max(fewest(rate), 1) if rate else 1 for rate in distinct])[places]


def _listed(name: str, agents: int | list[int], timeline: Timeline) -> np.ndarray:
    """One number, or a list for the whole replay, or a list for one day that the next days repeat."""
    count = len(timeline.starts)
    if isinstance(agents, int):
        return np.full(count, agents)
    if len(agents) == count:
        return np.array(agents)
    in_a_day = MINUTES_IN_DAY / timeline.step
    in_last_day = count % in_a_day or in_a_day
    days_repeat = count > in_a_day and in_a_day % 1 == 0
    if days_repeat and len(agents) in (in_a_day, in_last_day):
        return np.resize(agents + [0] * int(in_a_day - len(agents)), count)
    raise ValueError(f"{name} lists {len(agents)} numbers of agents for {count} intervals")


def _change(
    name: str, agents: np.ndarray, changes: dict[float, int | None], timeline: Timeline
) -> np.ndarray:
    """``agents``, with a new number from each time on. None restores the old ones."""
    starts = timeline.starts
    changed = agents.copy()
    for at in sorted(changes):
        if starts[0] < at < starts[-1] and at not in starts:
            raise ValueError(f"the agents of {name} change at {time_of_day(at)}, inside an interval")
        changed[starts >= at] = agents[starts >= at] if changes[at] is None else changes[at]
    return changed


def _stated(name: str, agents: Agents, timeline: Timeline, is_open: np.ndarray) -> np.ndarray:
    """The usual agents. Times of change repeat every day."""
    if not isinstance(agents, dict):
        return _listed(name, agents, timeline)
    opening = timeline.starts[is_open.argmax()]
    carries_over = agents and timeline.last - opening >= MINUTES_IN_DAY  # from the evening before
    if min(agents, default=np.inf) > opening and not carries_over:
        raise ValueError(f"the agents of {name} must be given from {time_of_day(opening)} on")
    midnights = np.arange(-MINUTES_IN_DAY, timeline.last, MINUTES_IN_DAY)
    daily = {midnight + at: count for midnight in midnights for at, count in agents.items()}
    return _change(name, np.zeros(len(is_open), int), daily, timeline)


def _bad_day(name: str, agents: Agents, usual: np.ndarray, timeline: Timeline) -> np.ndarray:
    """The bad day's agents. Each change happens once, and until the first the agents are the usual ones."""
    if not isinstance(agents, dict):
        return _listed(name, agents, timeline)
    changes = {
        at if at + MINUTES_IN_DAY > timeline.last else timeline.next_time(at): n for at, n in agents.items()
    }
    late = [at for at in changes if at > timeline.last]
    if late:
        raise ValueError(f"the bad_day_agents of {name} change at {time_of_day(late[0])}, after the replay")
    return _change(name, usual, changes, timeline)


def roster(center: Center, traffic: Traffic, timeline: Timeline, notes: list[str]) -> Series:
    """The center's agents. It has none while it is closed, unless a real day shows that it took calls."""
    calls = traffic.calls
    is_open = traffic.is_open
    staff = traffic.staff
    if center.agents is not None:
        usual = _stated(center.name, center.agents, timeline, is_open)
    elif staff:
        usual = staff.usual.round().astype(int)
    else:
        usual = _needed(center, calls.usual)
    short = is_open & (calls.usual * center.handle.mean > SHORT * usual)
    if (center.agents is not None or staff) and short.any():
        notes.append(
            f"{center.name} has too few agents for its usual calls {timeline.describe(short)}, and that "
            "counts as usual. If this is an outage, and not a mistake, give the usual numbers as agents and "
            "the bad day's as "
            f"{'the agents_column' if staff else 'bad_day_agents'}."
        )
    replayed, real = (staff.replayed, staff.real) if staff else (usual, usual)
    if center.bad_day_agents is not None:
        replayed = _bad_day(center.name, center.bad_day_agents, usual, timeline)
    return Series(
        usual * is_open, replayed * (is_open | (calls.replayed > 0)), real * (is_open | (calls.real > 0))
    )
