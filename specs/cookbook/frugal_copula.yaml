# This is the frugal parameterization of Evans and Didelez (2024).
# Weighted by the inverse chance of A1, a regression of Y on A0 * A1 gives -0.5, 0.2, 0.3 and 0.
description: A marginal structural model that holds exactly
params: {shape: 1}  # L may have any margin; the causal effects stay as they are
nodes:
  - {name: A0, type: rbernoulli}
  - {name: L, type: rgamma, shape: shape, scale: exp(0.3 - 0.2*A0) / shape}
  - {name: A1, type: binomial, formula: -0.3 + 0.4*A0 + 0.3*L}

  # A Gaussian copula ties Y to L, more tightly among those with A0.
  - {name: rho, type: identity, formula: 2*plogis(1 + 0.5*A0) - 1, latent: true}
  - {name: z, type: rnorm, latent: true}

  # The formula is the causal margin of Y. L enters only through the uniform that Y is drawn from.
  - name: Y
    type: gaussian
    formula: -0.5 + 0.2*A0 + 0.3*A1
    error: 1
    u: pnorm(rho * qnorm(noise(L)) + sqrt(1 - rho^2) * z)
run: {n: 100000}
