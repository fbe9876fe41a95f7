# Say what the data should look like, and let `simdag calibrate` find the params:
#   simdag calibrate calibration.yaml --out calibration.yaml
# The values under `params` are only where the search starts. `simdag run` uses them as they stand.
description: Params solved for a prevalence, a risk difference and a censoring share

params:
  a0: 0           # intercept of treatment
  b0: -1          # intercept of the outcome
  b_A: 0          # log odds ratio of treatment, given age
  cens_rate: 0.1

nodes:
  - {name: Age, type: rnorm, mean: 60, sd: 10}
  - {name: A, type: binomial, formula: a0 + 0.05*(Age - 60)}
  - {name: Y, type: binomial, formula: b0 + b_A*A + 0.04*(Age - 60)}
  - name: T
    type: cox
    formula: 0.03*(Age - 60) - 0.4*A
    surv_dist: weibull
    lambda: 0.2
    gamma: 1.3
    cens_dist: rexp
    cens_args: {rate: cens_rate}
    max_time: 8

calibrate:
  - {param: a0, target: mean(A), value: 0.3}
  - {param: b0, target: mean(Y), value: 0.2}
  - {param: b_A, target: mean(Y), do: {A: true}, vs: {A: false}, value: -0.05}   # the marginal risk difference
  - {param: cens_rate, target: 1 - mean(T_status), value: 0.3}

run: {n: 1000}
