"""The figures of the planner's page."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

from xmodel.simulation.calls import DayRun
from xmodel_planner.advice.grid import DROPPED, KEPT, OVERFLOW
from xmodel_planner.advice.inputs import MINUTES_IN_DAY
from xmodel_planner.advice.plan import Plan
from xmodel_planner.advice.replays import ADVISED, APART, PAPER, Runs
from xmodel_planner.advice.timeline import time_of_day
from xmodel_planner.report.tables import MISSED, groups

from . import style

RULES = {APART: (style.GREY, "s"), PAPER: (style.PURPLE, "D"), ADVISED: (style.GREEN, "o")}  # color, marker
KINDS = {  # of the rules that the search tried: label, color and line
    OVERFLOW: ("overflow, cautious to bold", style.BLACK, "o-"),
    DROPPED: ("the paper's rule, other settings", style.PURPLE, "D-"),
    KEPT: ("the paper's rule, threshold kept", style.PURPLE, "v:"),
}
DAYS = "A usual day", "The bad day"
TICKS = 0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 96, 168, 672  # hours between the marks of a time axis
LONGEST_NAME = 24


def _short(name: str) -> str:
    """Both ends are kept, since two long names often differ only at the end."""
    half = LONGEST_NAME // 2
    return name if len(name) <= LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}"


def _clock_axis(ax: Axes, plan: Plan) -> None:
    def label(hour: float, _: float) -> str:
        day, minute = divmod(round(60 * hour), MINUTES_IN_DAY)
        clock = time_of_day(minute)
        return f"{clock}\nday {day + 1}" if plan.timeline.last > MINUTES_IN_DAY else clock

    hours = plan.timeline.length / 60
    ax.xaxis.set_major_locator(MultipleLocator(next(step for step in TICKS if hours <= 4 * step)))
    ax.xaxis.set_major_formatter(label)


@style.styled()
def service_levels(plan: Plan, usual: Runs, bad: Runs) -> Figure:
    """Each center's service level under the three rules, on each day, against its target."""
    figure, _ = style.panels(*[("service level (%)", "", day) for day in DAYS], height=3, sharex=True)
    places = 4.4 * np.arange(3)[:, None] + np.arange(3)  # by group and rule
    for ax, runs in zip(figure.axes, (usual, bad), strict=True):
        labels = {}
        for column, (rule, (color, marker)) in zip(places.T, RULES.items(), strict=True):
            for y, (_, target, part) in zip(column, groups(plan, runs[rule]), strict=True):
                level = 100 * part.service_level
                ax.errorbar(level.mean, y, xerr=level.margin, color=color, marker=marker, markersize=7)
                mark = MISSED if level.mean < 100 * target else ""
                labels[y] = f"{rule}  {mark}{level.mean:.1f}".replace("nan", "(no calls)")
        for row, (name, target, _) in zip(places, groups(plan, runs[APART]), strict=True):
            ax.text(
                0.01,
                row[0] - 0.75,
                _short(name),
                transform=ax.get_yaxis_transform(),
                weight="bold",
                fontsize=9.5,
            )
            if target:
                ax.plot([100 * target] * 2, [row[0] - 0.5, row[-1] + 0.5], "--", color=style.BLACK, lw=1)
        ax.set_yticks(list(labels), list(labels.values()), fontsize=9)
        ax.set_ylim(places.max() + 0.8, -1.8)
        ax.grid(axis="y", alpha=0.25)
    return figure


@style.styled()
def trade(plan: Plan, usual: Runs, bad: Runs, screened: dict[str, list[DayRun]]) -> Figure:
    """On the bad day, the helper's loss against the gain of the center whose service level fell most."""
    days = zip(usual[APART].centers, bad[APART].centers, strict=True)
    falls = [calm.service_level.mean - hard.service_level.mean for calm, hard in days]
    i = int(np.nan_to_num(falls).argmax())
    helped = _short(plan.names[i])
    helper = plan.centers[1 - i]
    across = f"points of service level lost by {_short(helper.name)}"
    figure, _ = style.panels(
        (across, "points gained", f"Service level at {helped}"),
        (across, "calls saved", f"Abandoned calls at {helped}"),
        height=3.5,
    )

    def draw(runs: list[DayRun], apart: DayRun, label: str, color: str, line: str, size: float) -> None:
        losses = [
            100 * (apart.centers[1 - i].service_level - run.centers[1 - i].service_level) for run in runs
        ]
        points = [100 * (run.centers[i].service_level - apart.centers[i].service_level) for run in runs]
        saved = [apart.centers[i].abandoned - run.centers[i].abandoned for run in runs]
        x, x_error = np.transpose([(loss.mean, loss.margin) for loss in losses])
        for ax, gains in zip(figure.axes, (points, saved), strict=True):
            y, y_error = np.transpose([(gain.mean, gain.margin) for gain in gains])
            ax.errorbar(x, y, y_error, x_error, line, color=color, ms=size, lw=1, elinewidth=0.4, label=label)

    for kind, look in KINDS.items():
        if kind in screened:
            draw(screened[kind], screened[APART][0], *look, size=3.5)
    for rule, (color, marker) in RULES.items():
        draw([bad[rule]], bad[APART], rule, color, marker, size=8)
    spare = 100 * (bad[APART].centers[1 - i].service_level.mean - helper.service_level)
    for ax in figure.axes:
        ax.legend(fontsize=8, framealpha=0.6)
        if spare > 0:
            ax.axvline(spare, color=style.GREY, linestyle="--", linewidth=1)
    return figure


@style.styled()
def volumes(plan: Plan) -> Figure:
    """Each center's calls on both days, against what its agents on the bad day can handle."""
    labels = [("time of day", "calls per hour", _short(name)) for name in plan.names]
    figure, _ = style.panels(*labels, height=2.8)
    edges = np.append(plan.starts, plan.timeline.last) / 60
    for i, (ax, own) in enumerate(zip(figure.axes, (style.CLASS_1, style.CLASS_2), strict=True)):
        capacity = plan.replayed.agents[:, i] / plan.centers[i].handle.mean
        for label, rates, color, line in (
            ("the bad day", plan.replayed.arrival[:, i], own, "-"),
            ("a usual day", plan.usual.arrival[:, i], style.BLACK, ":"),
            ("capacity on the bad day", capacity, style.GREY, "--"),
        ):
            ax.stairs(60 * rates, edges, baseline=None, color=color, linestyle=line, lw=1.5, label=label)
        ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
        _clock_axis(ax, plan)
    return figure


@style.styled()
def queues(plan: Plan, bad: Runs) -> Figure:
    """Queues and borrowed agents through the bad day, under the three rules."""
    hours = (plan.starts + plan.usual.interval / 2) / 60
    labels: list[tuple[str, ...]] = [("", "mean queue (calls)", rule) for rule in RULES]
    labels += [("time of day", "borrowed agents")] * 3
    figure, _ = style.panels(*labels, rows=2, height=2.1, sharex=True, sharey="row")
    names = [_short(name) for name in plan.names]
    for top, bottom, rule in zip(figure.axes[:3], figure.axes[3:], RULES, strict=True):
        series = bad[rule].by_interval
        style.queues(top, hours, series["q1"], series["q2"], names if rule == APART else (None, None))
        style.queues(bottom, hours, series["z12"], series["z21"], (None, None))
        _clock_axis(bottom, plan)
    return figure
