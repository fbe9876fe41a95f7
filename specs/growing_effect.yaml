# The relative risk itself changes with calendar time, so hazards are not proportional.
description: An effect that depends on time

params: {P_0: 0.005, RR_A: 3.24, growth: 0.01}

td_nodes:
  - name: A   # true for the 20 days after a dose
    type: time_to_event
    prob: 0.01
    event_duration: 20
    immunity_duration: 150
  - name: Y
    type: time_to_event
    prob: P_0 * ifelse(A_event, RR_A + growth * t, 1)

run: {n: 100, max_t: 200}
