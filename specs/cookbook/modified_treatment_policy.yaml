# A modified treatment policy changes each person's dose from what it would have been, instead of
# giving everyone the same. `natural(A)` is that dose, with the person's own noise.
#   simdag effect modified_treatment_policy.yaml --of 'mean(Y)' --do lower --vs none
# The true difference is -5 * 7.2 = -36. Under `lower_if_high`, half of the people are shifted: -18.
description: Lowering a continuous exposure by five units

params:
  shift: 5

nodes:
  - {name: W, type: rnorm, mean: 10, sd: 5, description: a confounder}
  - {name: A, type: gaussian, formula: 23 + 5*W, error: 1, description: the dose}
  - {name: Y, type: gaussian, formula: 7.2*A + 3*W, error: 1}

interventions:
  lower: {A: natural(A) - shift}
  lower_if_high: {A: natural(A) - shift*(natural(A) > 73)}   # 73 is the median dose

run: {n: 1000}
