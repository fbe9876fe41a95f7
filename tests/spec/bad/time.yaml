nodes:
  - {name: T, type: cox, formula: 0.1 * t, lambda: 1, gamma: 1}
  - {name: early, type: identity, formula: A}
  - {name: E, type: time_to_event, prob: 0.1}
  - {name: U, type: identity, formula: T}
td_nodes:
  - {name: L, type: gaussian, formula: 0.5 * L, error: 1}
  - {name: A, type: time_to_event, prob: 1.2, event_duration: 20, immunity_duration: 10}
  - {name: B, type: time_to_event, prob: 0.1, formula: -2, event_duration: t}
  - {name: C, type: competing_events, event_probs: [0.6, 0.6], event_duration: [1, 2.5, 3]}
run: {break_if: A}
