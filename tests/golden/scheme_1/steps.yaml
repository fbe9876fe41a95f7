nodes:
  - {name: L, type: rnorm}
td_nodes:
  - {name: L, type: gaussian, formula: 0.8*L + (1|.id), var_corr: 0.1, error: 1, missing: 0.2}
  - {name: A, type: time_to_event, formula: -1 + L, event_duration: 2, immunity_duration: 3}
  - {name: V, type: competing_events, event_probs: [0.2, 0.3], event_duration: [1, 2]}
run: {n: 5, max_t: 6}
