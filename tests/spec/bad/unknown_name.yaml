params: {P_0: 0.005, RR_A: 3.24}
td_nodes:
  - {name: A, type: time_to_event, prob: 0.01}
  - name: Y
    type: time_to_event
    prob: ifelse(A_evnt, P_0 * RR_A, P_0)
