# One event that can happen once, such as death: a trial at every step until it succeeds.
description: A single terminal event

td_nodes:
  - name: Y
    type: time_to_event
    prob: 0.01            # per step, so 55% have it within 80 steps
    event_duration: Inf   # it never ends, so it never comes again

run: {n: 1000, max_t: 80}
output: {shape: final}    # a row each: whether it happened (Y_event) and when (Y_time)
