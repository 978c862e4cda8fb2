"""Table 1's model in the PRISM language, for the model checker Storm.

Arrivals are blocked at ``most`` callers of a class, and sharing is strictly one way.
"""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import stormpy
from measure import timed

from xmodel import FQRT, Quadratic, XModel

NAMES = "q1", "q2", "z11", "z12", "z21", "z22"


def _events(model: XModel, most: Sequence[int]) -> list[tuple[str, str, str, int]]:
    """Each event's guard and rate, and the variable that it moves, with the step."""
    rates = *model.abandonment, *model.service[0], *model.service[1]
    return [
        (f"q1+z11+z12<{most[0]}", f"{model.arrival[0]}", "q1", 1),
        (f"q2+z21+z22<{most[1]}", f"{model.arrival[1]}", "q2", 1),
        *((f"{name}>0", f"{rate}*{name}", name, -1) for name, rate in zip(NAMES, rates, strict=True)),
    ]


def _check(
    kind: str, lines: list[str], most: Sequence[int], cost: Quadratic
) -> tuple[float, float, int, float]:
    """The seconds to build the model and to solve it, its states, and its least long-run cost."""
    variables = [f"{name} : [0..{max(most)}] init 0;" for name in NAMES]
    reward = f"{cost.q1q1}*q1*q1 + {cost.q2q2}*q2*q2 + {cost.q1q2}*q1*q2 + {cost.q1}*q1 + {cost.q2}*q2"
    text = [kind, "module x", *variables, *lines, "endmodule", f'rewards "cost" true : {reward}; endrewards']
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "x.prism")
        path.write_text("\n".join(text))
        program = stormpy.parse_prism_program(str(path))
    goals = stormpy.parse_properties("Rmin=? [LRA]" if kind == "ma" else "R=? [LRA]", program)
    building, built = timed(lambda: stormpy.build_model(program, goals))
    quick = stormpy.Environment()  # the default one also proves bounds on its error
    solving, result = timed(lambda: stormpy.model_checking(built, goals[0], environment=quick))
    return building, solving, built.nr_states, result.get_value(built.initial_states[0])


def cost_under(model: XModel, control: FQRT, cost: Quadratic, most: Sequence[int]) -> tuple[float, ...]:
    """As a Markov chain, for ratios of 1 and equal thresholds. Each command routes after its event."""
    lines = ["phase : [-1..1] init 0;"]
    k = int(control.thresholds[0])
    for guard, rate, moved, step in _events(model, most):
        q1, q2, z11, z12, z21, z22 = (f"({name}+{step})" if name == moved else name for name in NAMES)
        idle1, idle2 = f"({model.agents[0]}-{z11}-{z21})", f"({model.agents[1]}-{z12}-{z22})"
        gap1, gap2 = f"({q1}-{idle1}-{q2})", f"({q2}-{idle2}-{q1})"
        lent1 = f"({z21}=0 & {gap1}>=(phase=1 ? 1 : {k}) ? min({gap1}, {idle2}) : 0)"
        lent2 = f"({z12}=0 & {gap2}>=(phase=-1 ? 1 : {k}) ? min({gap2}, {idle1}) : 0)"
        own1, own2 = f"min({q1}-{lent1}, {idle1}-{lent2})", f"min({q2}-{lent2}, {idle2}-{lent1})"
        left1, left2 = f"({q1}-{lent1}-{own1})", f"({q2}-{lent2}-{own2})"
        phase = f"({lent1}>0 ? 1 : ({lent2}>0 ? -1 : phase))"
        ends = f"({phase}=1 ? {left1}=0 | {left2}-{left1}>={k} : {left2}=0 | {left1}-{left2}>={k})"
        after = left1, left2, f"{z11}+{own1}", f"{z12}+{lent1}", f"{z21}+{lent2}", f"{z22}+{own2}"
        updates = " & ".join(f"({name}'={value})" for name, value in zip(NAMES, after, strict=True))
        lines.append(f"<> {guard} -> {rate} : {updates} & (phase'=({ends} ? 0 : {phase}));")
    return _check("ctmc", lines, most, cost)


def least_cost(model: XModel, cost: Quadratic, most: Sequence[int], lent: Sequence[int]) -> tuple[float, ...]:
    """As a Markov automaton: after each event, free agents are assigned in turn. ``lent`` caps loans."""
    free1, free2 = f"z11+z21<{model.agents[0]}", f"z12+z22<{model.agents[1]}"
    lines = [
        "settled : bool init true;",
        f"[] !settled & {free1} & q1>0 -> (q1'=q1-1) & (z11'=z11+1);",
        f"[] !settled & {free2} & q2>0 -> (q2'=q2-1) & (z22'=z22+1);",
        f"[] !settled & {free2} & !({free1}) & q1>0 & z21=0 & z12<{lent[0]} -> (q1'=q1-1) & (z12'=z12+1);",
        f"[] !settled & {free1} & !({free2}) & q2>0 & z12=0 & z21<{lent[1]} -> (q2'=q2-1) & (z21'=z21+1);",
        f"[] !settled & !({free1} & q1>0) & !({free2} & q2>0) -> (settled'=true);",
    ]
    for guard, rate, moved, step in _events(model, most):
        lines.append(f"<> settled & {guard} -> {rate} : ({moved}'={moved}+{step}) & (settled'=false);")
    return _check("ma", lines, most, cost)
