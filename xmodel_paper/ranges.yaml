# What each notebook's parameters may be. The check and the manual both read this file.
#
# least, most  the ends of the range, which belong to it. A parameter is a whole number if `least` is one.
# items        for a list, the fewest and the most entries, each of which must lie in the range
# like         an example of the type, where `least` does not show it
#
# A least number of runs is what the notebook's verdicts need. Rules on several parameters are in ranges.py.
01_introduction:
  agents: &agents {least: 1, most: 2000}
  arrival: &rate {least: 0.1, most: 10000.0}
  surge: *rate
  lent_service: &speed {least: 0.05, most: 2.0}
  abandonment: &theta {least: 0.01, most: 20.0}
  threshold: &threshold {least: 0.0, most: 10000.0}
  ratio: &ratio {least: 0.01, most: 100.0}
  replications: {least: 2, most: 50000}
  seed: &seed {least: 0}
02_literature_review:
  abandonment: *theta
  overload: {least: 1.0, most: 5.0}
  sizes: {least: 2, most: 1000000, items: [1, 12]}
  agents: *agents
  lent_service: *speed
  threshold: *threshold
  replications: {least: 64, most: 50000}
  seed: *seed
03_modelling_approach:
  agents: *agents
  arrival: *rate
  surge: *rate
  lent_service: *speed
  abandonment: *theta
  lent: {least: 0, most: 1999}
  minutes: {least: 0.01, most: 10000.0}
  incident: {least: 1.0, most: 1000.0}
  threshold: *threshold
  replications: {least: 64, most: 50000}
  seed: *seed
04_proposed_control:
  agents: *agents
  load: {least: 0.1, most: 0.999}
  lent_service: *speed
  abandonment: *theta
  ratio: *ratio
  threshold: *threshold
  release: &release {least: 0, most: 100000}
  protocol_runs: &protocol_runs {least: 500, most: 100000}
  seed: *seed
05_fluid_approximation:
  agents: *agents
  lent_service: *speed
  abandonment: *theta
  cost_weights: &cost_weights {least: 0.0, most: 10000.0, items: [2, 5]}
  surge: *rate
  mild_surge: *rate
  threshold: *threshold
  trials: {least: 20, most: 10000}
  seed: *seed
06_thresholds:
  agents: *agents
  load: {least: 0.1, most: 1.0}
  overload: &overload {least: 0.5, most: 5.0}
  lent_service: *speed
  abandonment: *theta
  thresholds: {least: 0.0, most: 10000.0, items: [1, 20]}
  rule_sizes: {least: 1, most: 2000, items: [1, 6]}
  sizes: &sizes {least: 1, most: 100000, items: [1, 12]}
  power: {least: 0.0, most: 1.5}
  replications: {least: 64, most: 50000}
  own_agents: {least: 1, most: 2000, items: [2, 2]}
  own_patience: {least: 0.05, most: 100.0, items: [2, 2]}
  own_lent_service: *speed
  own_weights: {least: 0.001, most: 1000.0, items: [2, 2]}
  seed: *seed
07_simulation_experiments:
  overload: *overload
  lent_service: *speed
  abandonment: *theta
  cost_weights: *cost_weights
  sizes: *sizes
  thresholds: {least: 0.0, most: 10000.0, items: [1, 12]}
  agents: *agents
  threshold: *threshold
  ratios: {least: 0.01, most: 100.0, items: [1, 12]}
  exact_up_to: {least: 0, most: 2000}
  exact_ratios: {least: 0.01, most: 100.0, items: [1, 12]}
  max_states: &max_states {least: 500000, most: 250000000}
  tolerance: {least: 1.0e-9, most: 0.01}
  protocol_runs: *protocol_runs
  seed: *seed
08_conclusions:
  overload: *overload
  lent_service: *speed
  abandonment: *theta
  cost_weights: *cost_weights
  sizes: *sizes
  exact_sizes: {least: 1, most: 400, items: [1, 12]}
  gap_agents: {least: 1, most: 100}
  max_states: *max_states
  replications: {least: 2, most: 10000}
  pairs: {least: 1, most: 10000}
  seed: *seed
how_good:
  overload: {least: 1.0, most: 3.0}
  lent_service: *speed
  abandonment: {least: 0.1, most: 20.0}
  cost_weights: *cost_weights
  bound_sizes: {least: 1, most: 400, items: [1, 12]}
  optimum_up_to: {least: 0, most: 12}
  seed: *seed
own_control:
  center_agents: {least: 1, most: 100, items: [2, 2]}
  center_loads: {least: 0.1, most: 3.0, items: [2, 2]}
  center_abandonment: {least: 0.1, most: 20.0, items: [2, 2]}
  center_weights: {least: 0.01, most: 100.0, items: [2, 2]}
  lent_service: *speed
  reserve: {least: 0, most: 100}
  fresh_pairs: {least: 1, most: 10000}
  seed: *seed
refined_fluid:
  overload: {least: 1.001, most: 2.999}
  lent_service: {least: 0.05, most: 1.0}
  abandonment: *theta
  cost_weights: *cost_weights
  patience_stages: {least: 1, most: 100}
  sizes: *sizes
  seed: *seed
many_centers:
  arrival_rates: {least: 0.1, most: 10000.0, items: [2, 20]}
  pool_sizes: {least: 1, most: 2000, items: [2, 20]}
  service_rates: {least: 0.0, most: 10.0, items: [2, 20], like: [[0.0]]}
  abandonment_rates: {least: 0.01, most: 20.0, items: [2, 20]}
  weights: {least: 0.001, most: 1000.0, items: [2, 20]}
  threshold: *threshold
  seed: *seed
your_own_centers:  # the planner's own readers check its blocks and texts
  center_1: &block {like: {}}
  center_2: *block
  goal: {like: service level}
  file: {like: ""}
  file_options: *block
  days: {least: 1, most: 31}
  hours: {like: "08:00-18:00"}
  interval: {like: 30 min}
  surge: *block
  sharing_limit: {like: 1%}
  release: *release
  replications: {least: 2, most: 10000}
  seed: *seed
