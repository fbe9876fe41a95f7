# An observational study of one treatment, Z, and a censored survival time, T.
# The design is that of Denz et al. (2023), as the paper on the R package simDAG gives it.
description: Confounded treatment and a survival time

nodes:
  # X1 and X4 cause only the outcome. X2 and X5 are confounders, and X3 and X6 cause both them and the treatment.
  - {name: [X1, X3], type: rbernoulli, p: 0.5, output: numeric}
  - {name: [X4, X6], type: rnorm}
  - {name: X2, type: gaussian, formula: 0.3 + 0.1*X3, error: 1}
  - {name: X5, type: gaussian, formula: 0.3 + 0.1*X6, error: 1}
  - name: Z
    type: binomial
    formula: -1.2 + log(3)*X2^2 + log(1.5)*X3 + log(1.5)*X5 + log(2)*X6   # log odds ratios
    output: numeric
  - name: T   # written as T_time and T_status
    type: cox
    formula: log(1.8)*X1 + log(1.8)*X2 + log(1.8)*X4 + log(2.3)*X5^2 - Z   # log hazard ratios
    surv_dist: weibull
    lambda: 2
    gamma: 2.4
    cens_dist: rweibull
    cens_args: {shape: 1, scale: 2}

run: {n: 500}
