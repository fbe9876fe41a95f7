params: {b: 0.5}
nodes:
  - {name: A, type: rbernoulli}
  - {name: Y, type: gaussian, formula: b*A, error: 1}
scenarios: {grid: {b: [0, 1]}}
run: {n: 20, seed: 1}
analysis:
  estimands: {difference: {of: mean(Y), do: {A: true}, vs: {A: false}, n: 1000}}
  methods: {crude: {model: gaussian, formula: Y ~ A}}
