center_1:
  name: North
  volume: 600 calls per half hour  # the usual volume; a file with three or more days takes its place
  handle_time: 4 min               # the mean, or a list of observed times: [3 min, 250 s], or: from log
  other_handle_time: 5 min         # what these agents take over the other center's calls, or: 1.25 times
  patience: 6 min                  # the mean wait before a caller gives up, or: never, or: from log
  service_level: 80% in 20 s
  queue_cost: 1                    # weight on the square of this queue; only the ratio of the two matters
  # hours: 18:00-06:00                  # this center's own; it has no calls and no agents outside them
  # Without agents, each interval is staffed to meet service_level at its usual volume. Or give:
  # agents: 83
  # agents: {"08:00": 60, "10:00": 85}  # from each time on; a list with a number for each interval works too
  # agents_column: North staff          # a column of the file, with each day's own staff
  # bad_day_agents: {"12:00": 50, "14:00": usual}  # an outage, on the bad day only
  # handle_shape: lognormal 0.8         # sd over mean; or exponential (the default), erlang 2, deterministic
  # patience_shape: exponential
  # file: north.csv                     # this center's own export, in place of the common file below
  # sheet: North                        # its own sheet of a workbook
  # column: North                       # with a file: this center's counts, or its name in a call log,
  # day: 2024-03-14                     # and the day to replay; by default the one with most extra calls

center_2:
  name: South
  volume: 450 calls per half hour
  handle_time: 240 s
  other_handle_time: 5 min
  patience: 6 min
  service_level: 80% in 20 s
  queue_cost: 1
  # column: South                       # another column, or the same column with another day

goal: service level  # what you are judged on; or abandonment, wait, queue cost

# A CSV file or a workbook of calls by interval, or a log with a row for each call. It is looked for beside
# this file first.
# file: calls.csv
# file_options: {date_order: dmy}       # only when a message asks for one
# file_options: {where: {Direction: Inbound}, call_id: Call ID}  # for a log in which a row is not a call
days: 1                                 # how many days a replay covers

# The rule is chosen against a surge of this factor and duration, at either center. Without a file, the same
# surge at this center and start is the bad day. A start may name its day: "day 2 03:00".
surge: {center: 1, factor: 1.5, start: "12:00", duration: 2 h}
hours: 08:00-18:00  # of a center that has none of its own; a file overrides this default
interval: 30 min    # without a file

sharing_limit: 1%  # on a usual day, at most this share of a center's calls is answered by the other
release: 0         # under FQR-T, help may turn round once at most this many agents are still borrowed
replications: 64   # replays of each day
seed: 1
