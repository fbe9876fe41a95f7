# Three states in continuous time: healthy, ill and dead. Time is in years.
description: An illness-death model in continuous time

params: {HR_ill: 3}

nodes:
  - {name: age, type: rnorm, mean: 60, sd: 8}

td_nodes:
  - name: Ill   # an event lasts for ever unless it has an `event_duration`
    type: next_time
    rate: 0.05 * exp(0.03 * (age - 60))
  - name: Death
    type: next_time
    model: cox
    surv_dist: gompertz   # mortality doubles every eight years or so
    lambda: 0.01
    gamma: 0.09
    formula: 0.09 * (age - 60) + log(HR_ill) * Ill

run: {n: 1000, max_t: 15, remove_if: Death}
output: {shape: start_stop, target_event: Death}
