# The background risk grows with calendar time, which expressions read as `t`.
# After day 303 it would pass 1 in the risk window; a longer run stops there with an error.
description: A base probability that depends on time

params: {P_0: 0.005, RR_A: 3.24, rise: 0.001}

td_nodes:
  - name: A   # true for the 20 days after a dose
    type: time_to_event
    prob: 0.01
    event_duration: 20
    immunity_duration: 150
  - name: Y
    type: time_to_event
    prob: (P_0 + rise * t) * RR_A^A_event

run: {n: 100, max_t: 200}
