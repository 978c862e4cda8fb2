# Two centers for `xmodel rebuild your_own_centers -f centers.yaml`.
# As it stands this replays a synthetic day, which the project generates. Every time needs a unit: s, min or h.

center_1:
  name: North
  volume: 600 calls per half hour  # the usual volume; a file with three or more days takes its place
  handle_time: 4 min               # the mean, or a list of observed times: [3 min, 250 s, 5 min]
  other_handle_time: 5 min         # what these agents take over the other center's calls
  patience: 6 min                  # the mean wait before a caller gives up, or: never
  service_level: 80% in 20 s
  queue_cost: 1                    # weight on the square of this queue; only the ratio of the two matters
  # Without agents, each interval is staffed by Erlang-A for its usual volume. Or give one of:
  # agents: 83
  # agents: {"08:00": 60, "10:00": 85}  # from each time on; a list with a number for each interval works too
  # agents_column: North staff          # a column of the file
  # handle_shape: lognormal 0.8         # sd over mean; or exponential (the default), erlang 2, deterministic
  # patience_shape: exponential
  # column: North                       # with a file: this center's counts,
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

# A CSV, TSV or xlsx file of calls by interval, looked for beside this file first.
# file: calls.csv
# file_options: {date_order: dmy}       # only when a message asks for one

# The synthetic day. With a file only the factor is used, to time how soon a surge is detected.
hours: 08:00-18:00
interval: 30 min
surge: {center: 1, factor: 1.5, start: "12:00", duration: 2 h}

sharing_limit: 1%  # on a usual day, at most this share of a center's calls is answered by the other
release: 0         # help may turn round once at most this many agents are still borrowed
replications: 64   # replays of each day
seed: 1
