# A Gaussian copula joins the nodes' own noise, so each keeps its margin.
description: Correlated covariates with any margins, and correlated errors over three visits

params:
  rho: 0.6   # between the errors of neighbouring visits

nodes:
  - {name: Age, type: rnorm, mean: 55, sd: 10}
  - {name: CRP, type: rlnorm, meanlog: 0.5, sdlog: 0.7}
  - {name: Smoker, type: rbernoulli, p: 0.25}
  - {name: [BP1, BP2, BP3], type: gaussian, formula: 100 + 0.5*Age + 4*Smoker, error: 10}

correlations:
  # `pearson` makes these the correlations that the data show, whatever the margins.
  - nodes: [Age, CRP, Smoker]
    scale: pearson
    matrix:
      - [1, 0.3, -0.1]
      - [0.3, 1, 0.2]
      - [-0.1, 0.2, 1]
  - {nodes: [BP1, BP2, BP3], rho: rho, structure: ar1}

run: {n: 1000}
