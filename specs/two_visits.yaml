# With only a few visits, each measurement can be a baseline node of its own.
# The design is that of Gruber et al. (2015), as the paper on the R package simDAG gives it.
# The treatment A has no effect on Y, but L1 is both a result of A0 and a marker of U.
description: Time-varying confounding over two visits

nodes:
  - {name: U, type: rbernoulli, p: 0.5, output: numeric}   # add `latent: true` to keep it out of the data
  # The first visit
  - {name: L0, type: gaussian, formula: 0.1 + 0.6*U, error: 1}
  - {name: A0, type: binomial, formula: -0.4 + 0.6*L0, output: numeric}
  - {name: Y1, type: binomial, formula: -3.5 - 0.9*U, output: numeric}
  # The second
  - {name: L1, type: gaussian, formula: 0.5 + 0.02*L0 + 0.5*U + 1.5*A0, error: 1}
  - {name: A1, type: binomial, formula: -0.4 + 0.02*L0 + 0.58*L1, output: numeric}
  - {name: Y2, type: binomial, formula: -2.5 + 0.9*U, output: numeric}

run: {n: 1000}
