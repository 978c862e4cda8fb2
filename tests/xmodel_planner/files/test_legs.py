"""The legs and events of one call are found by the data, and separate calls raise no alarm."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from xmodel import read_arrivals
from xmodel_planner.files.identity import call_numbers
from xmodel_planner.files.laws import read_laws
from xmodel_planner.files.options import Reading
from xmodel_planner.files.records import read_records

pytestmark = pytest.mark.filterwarnings("error")

OPENING = pd.Timestamp("2025-06-02 08:00")
SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(1, 10))]


@pytest.fixture
def save(tmp_path):
    def write(content, **options):
        path = tmp_path / "log.csv"
        text = content if isinstance(content, str) else content.to_csv(index=False, **options)
        path.write_text(text, encoding="utf-8")
        return path

    return write


def written(seconds):
    return (OPENING + pd.to_timedelta(np.floor(seconds), unit="s")).astype(str)


def arrivals(rng, count, per_hour):
    return np.cumsum(rng.exponential(3600 / per_hour, count))


def log_of_legs(rng, delay, per_hour=60):
    """200 calls of one to three legs, from 150 callers: the table, each row's call, and its start."""
    calls = np.repeat(np.arange(200), rng.integers(1, 4, 200))
    starts = arrivals(rng, 200, per_hour)[calls]
    leg = pd.Series(calls).groupby(calls).cumcount().to_numpy()
    table = pd.DataFrame(
        {
            "Beginn": written(starts + delay * leg),
            "Anrufer": rng.integers(5_550_000, 5_550_150, 200)[calls],
            "Apparat": rng.integers(100, 110, len(calls)),
            "Zeile": np.arange(len(calls)),
        }
    )
    return table, calls, starts


IDS = {
    "text": lambda calls, starts: [f"k-{call}" for call in calls],
    "number": lambda calls, starts: 70_000 + calls,
    "Unix time and serial": lambda calls, starts: [
        f"{1_748_851_200 + start:.0f}.{call}" for call, start in zip(calls, starts, strict=True)
    ],
    "timestamp": lambda calls, starts: written(starts),
}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("delay", [0, 15, 100], ids=["ring group", "hunt group", "transfers"])
@pytest.mark.parametrize("form", IDS)
def test_the_id_is_named_with_its_count_whatever_it_is_called(save, seed, delay, form):
    table, calls, starts = log_of_legs(np.random.default_rng(seed), delay)
    table.insert(1, "Vorgang", IDS[form](calls, starts))
    count = table["Vorgang"].nunique()
    options = {"time_columns": ["Beginn"]}
    with pytest.raises(ValueError, match=f"{len(table)} rows have only {count} ids in 'Vorgang'"):
        read_arrivals(save(table), **options)
    assert read_arrivals(save(table), call_id="Vorgang", **options)["calls"].sum() == count


def test_a_log_with_no_header_is_told_its_columns_by_number(save):
    table, calls, _ = log_of_legs(np.random.default_rng(0), 0)
    path = save(table.assign(id=calls)[["Anrufer", "Apparat", "Beginn", "id"]], header=False)
    with pytest.raises(ValueError, match=r"header_row=0.*time_columns=\[3\]"):
        read_arrivals(path)
    with pytest.raises(ValueError, match="only 200 ids.*call_id='column 4'"):
        read_arrivals(path, time_columns=[3])
    assert read_arrivals(path, time_columns=[3], call_id="column 4")["calls"].sum() == 200


def test_the_calls_id_is_preferred_to_the_id_of_a_leg(save):
    table, calls, _ = log_of_legs(np.random.default_rng(0), 20)
    doubled = pd.concat([table.assign(Vorgang=calls, Teil=table.index)] * 2).drop(columns="Zeile")
    with pytest.raises(ValueError, match="only 200 ids in 'Vorgang'"):
        read_arrivals(save(doubled))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("delay", [0, 2, 12])
def test_legs_with_no_id_come_too_close_together(save, seed, delay):
    table, _, _ = log_of_legs(np.random.default_rng(seed), delay, per_hour=10)
    with pytest.raises(ValueError, match="far more than chance allows") as caught:
        read_arrivals(save(table.drop(columns="Anrufer")))
    estimate = int(str(caught.value).split("would be ")[1].split()[0])
    assert estimate == approx(200, rel=0.15)  # one call in ten follows another's last leg within 20 s


def test_the_time_may_be_part_of_the_id(save):
    table, _, _ = log_of_legs(np.random.default_rng(0), 0)
    assert read_arrivals(save(table), call_id=["Beginn", "Anrufer"])["calls"].sum() == 200


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("count", "per_hour"), [(10, 3), (60, 20), (500, 200), (3000, 5000)])
@pytest.mark.parametrize("resolution", [1, 60])
def test_separate_calls_raise_no_alarm(save, seed, count, per_hour, resolution):
    """A tenfold surge, callers who ring again, and columns that repeat for other reasons."""
    rng = np.random.default_rng(seed)
    in_surge = np.arange(count) // (count // 5) == 2
    starts = np.cumsum(rng.exponential(3600 / per_hour, count) / np.where(in_surge, 10, 1))
    again = rng.choice(count, count // 5)
    starts = np.append(starts, starts[again] + rng.uniform(600, 7200, len(again)))
    waits = rng.exponential(10, len(starts))
    table = pd.DataFrame(
        {
            "Beginn": written(starts // resolution * resolution),
            "Contact number": 5_550_000 + np.append(np.arange(count), again),
            "Agent": rng.integers(0, 3 + per_hour // 10, len(starts)),
            "Linie": rng.choice(["Nord", "Süd"], len(starts)),
            "Warten": waits.astype(int),
            "Angenommen": written(starts + waits),
            "Viertelstunde": written(starts // 900 * 900),
        }
    )
    reading = Reading(time_columns=["Beginn"])
    assert len(set(call_numbers(read_records(save(table), reading), reading))) == len(table)


def test_a_short_rush_followed_by_a_few_late_calls_raises_no_alarm(save):
    starts = np.append(arrivals(np.random.default_rng(0), 24, 4000), [900, 5000])
    assert read_arrivals(save(pd.DataFrame({"Start": written(starts)})))["calls"].sum() == 26


QUEUE_LOG = """Start,Call ID,event
2025-06-02 10:01:10,a,ENTERQUEUE
2025-06-02 10:01:31,a,CONNECT
2025-06-02 10:06:02,b,LOGIN
2025-06-02 10:12:40,c,DIAL
2025-06-02 10:12:49,c,PICKUP
2025-06-02 10:44:33,d,ENTERQUEUE
2025-06-02 10:45:19,d,ABANDON
"""


def test_the_first_remedy_for_a_log_of_events_is_the_right_one(save):
    with pytest.raises(ValueError, match="2 of 'ENTERQUEUE'.*where=.*Also.*only 4 ids.*call_id="):
        read_arrivals(save(QUEUE_LOG))
    assert read_arrivals(save(QUEUE_LOG), where={"event": "ENTERQUEUE"})["calls"].sum() == 2


@pytest.mark.parametrize("name", ["event", "Ereignis"])
def test_an_id_does_not_silence_the_check_of_events(save, name):
    path = save(QUEUE_LOG.replace("event", name))
    with pytest.raises(ValueError, match=f"'{name}' has rows of several kinds .2 of 'ENTERQUEUE'"):
        read_arrivals(path, call_id="Call ID")
    assert read_arrivals(path, call_id="Call ID", where={name: "ENTERQUEUE"})["calls"].sum() == 2


@pytest.mark.parametrize(
    ("legs", "seconds"),
    [
        ([(0, 240), (6, 238)], 240),  # one conversation, logged for two channels
        ([(0, 236), (3, 240)], 240),
        ([(0, 400), (100, 50), (200, 60)], 400),  # a colleague is consulted twice
        ([(0, 300), (200, 320)], 520),  # a handover
        ([(0, 200), (210, 20)], 220),  # a transfer
        ([(210, 20), (0, 200), (220, 100)], 310),
    ],
)
def test_legs_that_overlap_count_once(save, legs, seconds):
    starts, talks = np.transpose(legs)
    table = pd.DataFrame({"Start": written(starts + 7), "Call ID": "a", "Talk": talks})
    laws = read_laws(save(table), call_id="Call ID", patience=False)
    assert 60 * laws["calls"].handle.mean == approx(seconds)


def test_a_wrap_up_counts_though_the_next_leg_has_begun(save):
    table = pd.DataFrame({"Start": written([7, 207]), "Call ID": "a", "Talk": [200, 100], "ACW": [40, 30]})
    laws = read_laws(save(table), call_id="Call ID", patience=False)
    assert 60 * laws["calls"].handle.mean == approx(370)
