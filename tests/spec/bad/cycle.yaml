nodes:
  - {name: A, type: rnorm, mean: C}
  - {name: B, type: rnorm, mean: A}
  - {name: C, type: rnorm, mean: B}
  - {name: D, type: rnorm, mean: D + 1}
params: {a: b, b: 2 * a}
