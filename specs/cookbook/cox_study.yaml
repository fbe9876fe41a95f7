# Solve a0 and cens_rate in each scenario, and then run the whole study:
#   simdag calibrate cox_study.yaml --all-scenarios --out cox_study.yaml
#   simdag study cox_study.yaml --replicates 1000 --out results/ --allow-plugins
# The weighted model is in cox_study.R, and needs R with the survival package.
description: Crude, adjusted and weighted Cox models under confounding

params:
  logHR: -0.5     # the effect of treatment, given L
  conf: 0.5       # how strongly L bears on treatment
  censored: 0.2   # the share who are censored
  a0: 0
  cens_rate: 0.05

nodes:
  - {name: L, type: rnorm}
  - {name: A, type: binomial, formula: a0 + conf*L}
  - name: T
    type: cox
    formula: logHR*A + 0.7*L
    surv_dist: weibull
    lambda: 0.1
    gamma: 1.5
    cens_dist: rexp
    cens_args: {rate: cens_rate}

scenarios:
  grid: {logHR: [0, -0.5], conf: [0.5, 1], censored: [0.2, 0.5]}

calibrate:
  - {param: a0, target: mean(A), value: 0.3}
  - {param: cens_rate, target: 1 - mean(T_status), value: censored}

analysis:
  estimands:
    conditional: logHR
    marginal:
      description: The log hazard ratio that a huge randomised trial would find
      method: crude
      do: {A: {type: rbernoulli}}
  methods:
    crude: {model: cox, formula: "Surv(T_time, T_status) ~ A", estimand: marginal}
    adjusted: {model: cox, formula: "Surv(T_time, T_status) ~ A + L", term: A, estimand: conditional}
    weighted:
      description: Inverse probability weights, with a robust standard error
      r: "cox_study.R:weighted_cox"
      args: {trim: 0.01}
      estimand: marginal

run: {n: 500}
