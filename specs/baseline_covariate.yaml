# Baseline nodes are drawn once, before the first step, and time-varying nodes can read them.
description: Vaccination that depends on a baseline covariate

params: {P_0: 0.005, RR_A: 3.24}

nodes:
  - {name: Sex, type: rbernoulli, p: 0.4}

td_nodes:
  - name: A
    type: time_to_event
    prob: ifelse(Sex, 0.02, 0.01)   # one group is vaccinated twice as fast
    event_duration: 20
    immunity_duration: 150
  - name: Y
    type: time_to_event
    prob: P_0 * RR_A^A_event

run: {n: 100, max_t: 200}
