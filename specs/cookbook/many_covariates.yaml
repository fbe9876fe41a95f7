# Neighbouring covariates have the correlation rho, and those k apart rho^k. The coefficients fall as 1/j^2, so the
# model is nearly sparse: a few covariates matter much, and none is exactly irrelevant.
description: A linear model with 500 correlated covariates

params:
  rho: 0.5

nodes:
  - {name: X, copies: 500, type: rnorm}
  - {name: Y, type: gaussian, formula: "dot(X, 1/.j^2)", error: 1}

correlations:
  - {nodes: X, rho: rho, structure: ar1}

run: {n: 200}
