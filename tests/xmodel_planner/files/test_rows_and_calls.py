"""Exports in which a row is not a call, and other shapes that phone systems write."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from xmodel import read_arrivals
from xmodel_planner.files.laws import read_laws

EVENTS = """time,callid,queue_name,event
2025-06-02 10:28:10,k7,,IVR
2025-06-02 10:28:15,k7,Billing,ENTERQUEUE
2025-06-02 10:31:41,k7,Billing,CONNECT
2025-06-02 10:44:33,k8,Billing,ENTERQUEUE
2025-06-02 10:45:19,k8,Billing,ABANDON
2025-06-02 10:50:07,NONE,Billing,PAUSE
"""
LEGS = """calldate,dst,wait,billsec,disposition,uniqueid
2025-06-02 10:01:10,31,9,0,NO ANSWER,a
2025-06-02 10:01:10,32,9,100,ANSWERED,a
2025-06-02 10:03:02,33,0,80,ANSWERED,a
2025-06-02 10:14:47,31,5,300,ANSWERED,b
2025-06-02 10:14:47,32,5,0,NO ANSWER,b
2025-06-02 10:41:03,31,42,0,NO ANSWER,c
2025-06-02 10:41:03,32,42,0,NO ANSWER,c
"""
BOTH_WAYS = """Call ID,Start,Direction,Talk time,Outcome
1,2025-06-02 10:01:10,Inbound,100,Answered
2,2025-06-02 10:04:31,Outbound,30,Answered
3,2025-06-02 10:09:52,Internal,40,Answered
4,2025-06-02 10:37:05,inbound,260,Answered
"""


@pytest.fixture
def save(tmp_path):
    def write(text):
        (path := tmp_path / "log.csv").write_text(text, encoding="utf-8")
        return path

    return write


def by_time(frame):
    return {f"{start:%H:%M}": int(count) for start, count in frame.sum(axis=1).items() if count}


def seconds(path, **options):
    (laws,) = read_laws(path, patience=False, **options).values()
    return approx(60 * laws.handle.mean)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (EVENTS, "2 of 'ENTERQUEUE'.*where=.*6 rows have only 2 ids.*call_id='callid'"),
        (LEGS, "7 rows have only 3 ids.*call_id='uniqueid'"),
        (BOTH_WAYS, "1 of 'Outbound'.*where={'Direction'"),
        (BOTH_WAYS.replace("Direction", "Sort"), "where={'Sort'"),
    ],
)
def test_rows_that_may_not_be_calls_are_refused(save, text, message):
    for read in read_arrivals, read_laws:
        with pytest.raises(ValueError, match=message):
            read(save(text))
    calls = read_arrivals(save(text), rows="calls", columns=["calls"])
    assert calls.to_numpy().sum() == text.count("\n") - 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (EVENTS, {"call_id": "callid", "columns": ["Billing"], "blanks": "skip"}, {"10:00": 1, "10:30": 1}),
        (EVENTS, {"where": {"event": "enterqueue"}}, {"10:00": 1, "10:30": 1}),
        (EVENTS, {"where": {"Event": ["CONNECT", "ABANDON"]}}, {"10:30": 2}),
        (LEGS, {"call_id": "uniqueid"}, {"10:00": 2, "10:30": 1}),
        (
            LEGS + "2025-06-03 10:05:00,31,0,60,ANSWERED,a\n",
            {"call_id": "uniqueid"},
            {"10:00": 1, "10:30": 1},
        ),
        (BOTH_WAYS, {"where": {"Direction": "Inbound"}}, {"10:00": 1, "10:30": 1}),
        (BOTH_WAYS, {"where": {"Direction": "Outbound"}}, {"10:00": 1}),
    ],
)
def test_where_and_call_id_settle_it(save, text, options, expected):
    assert by_time(read_arrivals(save(text), **options)) == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": "Inbound"}, "where must read like"),
        ({"where": {"Way": "Inbound"}}, "where names 'Way'"),
        ({"where": {"Direction": "In"}}, "names 'In', but the file has"),
        ({"where": {"Direction": "Outbound", "Call ID": 1}}, "no row meets"),
        ({"call_id": "Call ID"}, "'Direction' has rows of several kinds"),
        ({"time_zone": "UTC"}, "time_zone is for Unix times"),
        ({"time_zone": "Mars"}, "time_zone must be a name"),
    ],
)
def test_a_bad_option_is_named(save, options, message):
    with pytest.raises(ValueError, match=message):
        read_arrivals(save(BOTH_WAYS), **options)


@pytest.mark.parametrize("seed", range(5))
def test_any_number_of_rows_in_any_order_give_the_calls(save, seed):
    rng = np.random.default_rng(seed)
    starts = pd.Timestamp("2025-06-02 22:00") + pd.to_timedelta(rng.integers(0, 4 * 3600, 80), unit="s")
    rows = [
        f"{at + pd.Timedelta(seconds=47 * k)},c{i}" for i, at in enumerate(starts) for k in range(1 + i % 4)
    ]
    calls = read_arrivals(save("Start,Call ID\n" + "\n".join(rng.permutation(rows))), call_id="Call ID")[
        "calls"
    ]
    assert calls[calls > 0].to_dict() == starts.floor("30min").value_counts().to_dict()


def test_a_call_was_answered_if_any_row_was_and_its_legs_add_up(save):
    laws = read_laws(save(LEGS), call_id="uniqueid")["calls"]
    assert sorted(laws.handle.values) == approx([3, 5])
    assert laws.patience.mean == approx(42 / 60)
    assert seconds(save(BOTH_WAYS), where={"Direction": "Inbound"}) == 180


def test_handle_time_includes_hold_and_wrap_up(save):
    rows = "\n2025-06-02 10:01:10,Answered,200,20,50\n2025-06-02 10:09:52,Abandoned,0,{},0"
    path = save("Start,Outcome,Talk time,Hold time,ACW" + rows.format(0))
    assert seconds(path) == 270
    assert seconds(path, talk_column="Talk time") == 200
    assert "adds up Talk time, Hold time, ACW" in " ".join(read_laws(path, patience=False)["calls"].notes)
    assert seconds(save("Start,Outcome,Handle time,Hold time,ACW" + rows.format(0))) == 200
    assert seconds(save("Start,Outcome,Talk time,Hold time,Wrap-up code" + rows.format(0))) == 220
    wait_called_hold = save("Start,Outcome,Talk time,Hold time,ACW" + rows.format(35))
    assert seconds(wait_called_hold) == 250


def test_handle_times_need_no_outcomes(save):
    path = save(
        "Start,Wait,Talk\n2025-06-02 10:01:10,3,100\n2025-06-02 10:09:52,50,0\n2025-06-02 10:19:07,0,200"
    )
    assert seconds(path) == 150
    with pytest.raises(ValueError, match="give outcome_column"):
        read_laws(path)


AMBULANCE = """Reported,Dispatched,Arrived
2025-06-02 10:21,2025-06-02 10:23,2025-06-02 10:34
2025-06-02 10:52,2025-06-02 10:53,2025-06-02 11:08
"""
ZONES = "start,calls\n2025-06-02 10:00-04:00,1\n2025-06-02 10:30-04:00,2\n2025-06-02 08:00-07:00,3\n"
UNIX = "ref,originationTime,duration\n1,1748858470,120\n2,1748859164,95\n3,1748860863,200\n"
NO_HEADER = "41,2025-06-02 10:01:10,2025-06-02 10:04:20,190\n42,2025-06-02 10:42:44,2025-06-02 10:43:24,40\n"
ODD_NAMES = "Day of contact,Rang at\n2025-06-02,10:21:37\n2025-06-02,10:47:05\n"
TWO_COUNTS = "Time,Skill,ACD Calls,Aban\n2025-06-02 10:00,A,30,3\n2025-06-02 10:30,A,40,5\n"


@pytest.mark.parametrize(
    ("text", "question", "options", "expected"),
    [
        (AMBULANCE, "Reported.*time_columns", {"time_columns": "Reported", "rows": "calls"}, [1, 1]),
        (ZONES, "another time zone.*time_zone", {"time_zone": "America/New_York"}, [1, 2, 3]),
        (UNIX, "Unix time.*time_zone", {"time_zone": "UTC", "rows": "calls"}, [2, 1]),
        (UNIX.replace("470,", "470250,"), "Unix", {"time_zone": "UTC", "rows": "calls"}, [2, 1]),
        (NO_HEADER, "header_row=0", {"time_columns": [2], "rows": "calls"}, [1, 1]),
        (
            "2025-06-02 10:00,7\n2025-06-02 10:30,9\n",
            "header_row=0",
            {"header_row": 0, "columns": [2]},
            [7, 9],
        ),
        (ODD_NAMES, "rows='calls'", {"rows": "calls"}, [1, 1]),
        (TWO_COUNTS, "columns to add up", {"count_column": ["ACD Calls", "Aban"], "columns": "A"}, [33, 45]),
    ],
)
def test_the_question_names_the_option_that_settles_it(save, text, question, options, expected):
    with pytest.raises(ValueError, match=question):
        read_arrivals(save(text), series_column="Skill" if text == TWO_COUNTS else None)
    found = by_time(read_arrivals(save(text), **options))
    assert found == dict(zip(["10:00", "10:30", "11:00"], expected, strict=False))


def test_named_zones_may_differ_only_by_daylight_saving(save):
    text = "start,calls\n2025-11-01 10:00 EDT,1\n2025-11-0{},2\n"
    assert read_arrivals(save(text.format("3 10:00 EST"))).index.hour.tolist() == [10, 10]
    for other in "1 10:30 EST", "3 10:00 PST":
        with pytest.raises(ValueError, match="another time zone"):
            read_arrivals(save(text.format(other)))
