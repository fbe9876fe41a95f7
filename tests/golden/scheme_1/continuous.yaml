td_nodes:
  - {name: A, type: next_time, rate: 0.3, event_duration: 1}
  - {name: B, type: next_time, model: cox, lambda: 0.1, gamma: 1.5, formula: A + (1|.id), var_corr: 0.2}
  - {name: C, type: next_time, rate: 0.05 * t}
run: {n: 5, max_t: 8}
