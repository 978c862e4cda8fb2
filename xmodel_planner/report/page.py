"""The planner's page: its text and tables, as HTML in which a user's words stay text."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import pandas as pd
from IPython.display import display

from xmodel import FQRT, Erlang, Lognormal, NoSharing
from xmodel.laws import Duration

from ..advice.choice import Advice
from ..advice.limits import Relaxed
from ..advice.plan import Plan
from ..advice.replays import ADVISED, APART, PAPER, Runs, left_out_sharing
from ..advice.roster import value_range
from . import sentences, tables
from .check_first import check_first


def _tag(name: str, text: str) -> str:
    style = ' style="margin: .8em 0 .2em"' if name in ("h2", "h3") else ""  # the answer fits one printed page
    return f"<{name}{style}>{escape(text, quote=False)}</{name}>"


def _section(title: str, lines: list[str]) -> str:
    if not lines:
        return ""
    items = "".join(_tag("li", line) for line in lines)
    return f'{_tag("h3", title)}<ul style="margin: 0">{items}</ul>'


def _show(name: str, *parts: str) -> None:
    """The two other classes keep JupyterLab from reading a dollar sign as mathematics."""
    body = '<div class="report tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"
    display({"text/html": body, "text/plain": f"<{name}>"}, raw=True)


def _law(law: Duration | None) -> str:
    if law is None:
        return "never gives up"
    shape = type(law).__name__.lower()
    if isinstance(law, Erlang):
        shape += f" {law.stages}"
    elif isinstance(law, Lognormal):
        shape += f" {law.cv:g}"
    return f"{sentences.duration(law.mean)}, {shape}"


@dataclass(frozen=True)
class Page:
    """Advice that has a goal, with each rule's results on the ``usual`` day and on the ``bad`` one."""

    plan: Plan
    advice: Advice
    usual: Runs
    bad: Runs
    relaxed: Sequence[Relaxed] = ()  # from `relax`, to show what the limits cost

    def answer(self) -> None:
        """The rule, what to check first, what the rule gains, who pays, and what the limits cost."""
        plan = self.plan
        advice = self.advice
        goal = str(advice.goal)
        parts = [
            _tag("h2", sentences.headline(plan, advice)),
            _section("The rule", sentences.rule_in_words(plan, advice)),
            _section("Check first", check_first(plan, self.bad)),
        ]
        if isinstance(advice.control, NoSharing):
            reason = f"The search found no rule that meets the conditions below and does much for {goal}."
            effect = sentences.effect(self.bad, goal, PAPER)
            instead = (
                f"With the paper's rule on the bad {sentences.day_name(plan)} ({plan.incident}), {effect}."
            )
            parts.append(_section("Why", [reason, instead]))
            parts.append(
                _section("Who would pay for that rule", sentences.who_pays(plan, self.bad, self.usual, PAPER))
            )
        else:
            title = "What it gains" if sentences.gain_sign(self.bad, goal) >= 0 else "What it loses and gains"
            parts.append(_section(title, sentences.gains(plan, self.bad, self.usual, goal)))
            payers = sentences.who_pays(plan, self.bad, self.usual)
            parts.append(_section("Who pays", payers + sentences.at_worst_time(plan, advice, self.bad)))
        parts.append(
            _section("Why not the paper's rule", sentences.passed_over(plan, advice, self.usual, self.bad))
        )
        if self.relaxed:
            table, text = tables.limit_costs(plan, advice, self.usual, self.bad, self.relaxed)
            parts += [_section("What your limits cost", [text]), table.to_html(border=0)]
        _show("answer", *parts)

    def assumptions(self) -> None:
        """The settings as they were understood, what was read or assumed, and how the rule was chosen."""
        plan = self.plan
        day = sentences.day_name(plan)
        columns = {}
        for i, center in enumerate(plan.centers):
            staffed = plan.usual.agents[:, i] > 0
            usual, bad = plan.usual.calls[:, i].sum(), plan.replayed.calls[:, i].sum()
            columns[center.name] = {
                "Service level target": sentences.target(center),
                "Mean handle time": _law(center.handle),
                "Mean handle time on the other's calls": _law(center.other_handle),
                "Mean patience": _law(center.patience),
                "Staffed": plan.timeline.describe(staffed) if staffed.any() else "never",
                "Agents on a usual day": value_range(plan.usual.agents[staffed, i]) if staffed.any() else "0",
                f"Calls on a usual {day}": f"{usual:,.0f}",
                f"Calls on the bad {day}": f"{bad:,.0f}",
                "Weight in the queue cost": f"{center.queue_cost:g}",
            }
        table = pd.DataFrame(columns).to_html(border=0).replace('"dataframe"', '"settings"', 1)
        chosen = _section("How the rule was chosen", sentences.how_chosen(plan, self.advice))
        replays = f"The results are averages over {len(self.bad[APART].q1.values)} replays of each {day}."
        _show("assumptions", table, _section("The two days", [*plan.notes, replays]), chosen)

    def tables(self) -> None:
        """The three rules side by side on each day. A missed target is marked."""
        day = sentences.day_name(self.plan)
        parts = [
            _tag("h3", f"{which} {day}") + tables.comparison(self.plan, runs).to_html(border=0)
            for which, runs in (("A usual", self.usual), ("The bad", self.bad))
        ]
        _show("tables", *parts, _tag("p", sentences.pooling(self.bad, str(self.advice.goal), day)))

    def _sharing(self, rule: str, name: str, advice: Advice, replications: int, seed: int) -> str:
        left_out = left_out_sharing(self.plan, advice.control, replications=replications, seed=seed)
        return sentences.usual_sharing(self.plan, name, self.usual[rule], left_out, advice.limit)

    def sharing(self, replications: int, seed: int) -> None:
        """The recommended rule, and what it sends across on ordinary days. Then the paper's."""
        plan = self.plan
        paper = self.advice.paper or self.advice
        lines = [self._sharing(ADVISED, "the recommended rule", self.advice, replications, seed)]
        described = [
            *sentences.rule_in_words(plan, paper)[1:],
            self._sharing(PAPER, PAPER, paper, replications, seed),
        ]
        assert isinstance(paper.control, FQRT)
        (r12, r21), (k12, k21) = paper.control.ratios, paper.control.thresholds
        described.append(
            f"In the paper's symbols: r₁,₂ = {r12:.3g}, r₂,₁ = {r21:.3g}, κ₁,₂ = {k12:.3g} and "
            f"κ₂,₁ = {k21:.3g}. The last is the second margin above, times r₂,₁."
        )
        _show(
            "sharing",
            _section("The recommended rule", sentences.rule_in_words(plan, self.advice) + lines),
            _tag("h2", "For comparison"),
            _section("The paper's rule", described + sentences.unmet_assumptions(plan)),
        )
