# People of each hidden kind respond differently to being assigned, and differ in their outcomes as well.
# Comparing by `assigned` estimates 0.7 * effect, comparing by `treated` is confounded, and using `assigned` as an
# instrument recovers the effect.
description: A trial in which not everyone takes what they were assigned

params: {effect: 2}

nodes:
  - {name: assigned, type: rbernoulli, p: 0.5}
  - {name: kind, type: rcategorical, probs: [0.7, 0.2, 0.1], labels: [complier, never, always], latent: true}
  - {name: treated, type: identity, formula: 'kind == "always" | (kind == "complier" & assigned)'}
  - name: outcome
    type: gaussian
    formula: 10 + effect*treated - 1.5*(kind == "never") + (kind == "always")
    error: 2

run: {n: 1000}
