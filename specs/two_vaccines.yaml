# A categorical exposure: A is 0, or the kind of vaccine (1 or 2) given in the last 20 days.
description: Two kinds of vaccine, as competing events

params: {P_0: 0.005, RR_A: 3.24}

td_nodes:
  - name: A
    type: competing_events
    event_probs: [0.0005, 0.0005]   # one for each kind; the rest is the chance of neither
    event_duration: [20, 20]
    immunity_duration: 150          # after either kind, against both
  - name: Y
    type: time_to_event
    prob: ifelse(A_event > 0, P_0 * RR_A, P_0)

run: {n: 100, max_t: 200}
