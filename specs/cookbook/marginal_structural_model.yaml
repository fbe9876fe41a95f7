# After Havercroft and Didelez (2012). One uniform, U0, sets both a person's CD4 count and when they die, so treatment
# is confounded, while the hazard under any treatment plan is exactly the logistic model in `hazard`.
# A pooled logistic regression of Y on `before`, A and `since`, weighted by the inverse of `chance`, gives g0 to g3.
description: A marginal structural survival model with time-varying confounding

params: {g0: -3, g1: 0.05, g2: -1.5, g3: 0.1}

nodes:
  - {name: U0, type: runif, latent: true}
  - {name: U, type: identity, formula: U0}
  - {name: L, type: rnorm, mean: "qgamma(U0, 3, scale = 154)", sd: 20}
  - {name: A, type: rconstant, constant: false}

td_nodes:
  - {name: drift, type: rnorm, sd: 0.05, latent: true}
  - {name: U, type: identity, formula: "clip(U + drift*(t > 1), 0, 1)", latent: true}
  - {name: check_up, type: identity, formula: t %% 5 == 1, latent: true}
  - {name: change, type: rnorm, mean: "100*(U - 2) + 150*(history(sum(A)) == 5)", sd: 50, latent: true}
  - {name: L, type: identity, formula: "ifelse(check_up & t > 1, pmax(L + change, 0), L)"}
  # Treatment begins at a check-up, and never stops.
  - {name: chance, type: identity, formula: "ifelse(A, 1, check_up * expit(-0.405 + 0.0205*(t - 1) - 0.00405*(L - 500)))"}
  - {name: A, type: rbernoulli, p: chance}
  - {name: since, type: identity, formula: history(sum(A))}
  - {name: before, type: identity, formula: t - 1 - since}
  - {name: hazard, type: identity, formula: expit(g0 + g1*before + g2*A + g3*since), latent: true}
  - {name: Y, type: identity, formula: "1 - (1 - hazard) * exp(history(sum(log1p(-hazard)))) >= U0"}

run: {n: 2000, max_t: 41, remove_if: Y}
output: {shape: start_stop, target_event: Y, overlap: true}
