params: {rate: 1, pi: 3}
nodes:
  - {name: T, type: cox, formula: 0, lambda: 1, gamma: 1}
  - {name: T_time, type: rnorm}
  - {name: [X, X], type: rnorm}
  - {name: rate, type: rnorm}
  - {name: t, type: rnorm}
  - {name: Y_event_count, type: rnorm}
  - {name: start, type: rnorm}
td_nodes:
  - {name: Y, type: time_to_event, prob: 0.1}
