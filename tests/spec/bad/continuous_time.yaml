td_nodes:
  - {name: A, type: next_time, rate: 0.1 * mean(A), lambda: 2}
  - {name: B, type: next_time, model: cox, lambda: 1, formula: lag(A)}
  - {name: L, type: rnorm}
run: {remove_if: sin(t) > 0}
output: {shape: long}
