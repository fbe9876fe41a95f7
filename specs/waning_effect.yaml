# The relative risk is highest on the day of the dose, and falls from then on.
# A_time_since_last is NA before the first dose, but that branch is not taken then.
description: An effect that wanes after the exposure

params: {P_0: 0.005, RR_A: 3.24, waning: 0.1}

td_nodes:
  - name: A   # true for the 20 days after a dose
    type: time_to_event
    prob: 0.01
    event_duration: 20
    immunity_duration: 150
  - name: Y
    type: time_to_event
    prob: P_0 * ifelse(A_event, RR_A - waning * A_time_since_last, 1)

run: {n: 100, max_t: 200}
