# A level is written as a dummy name (armlow) or as a comparison (arm == "high"). Placebo is left out as the reference.
description: A three-arm trial with a binary outcome

params: {OR_low: 1.5, OR_high: 2.5}

nodes:
  - {name: arm, type: rcategorical, weights: [2, 1, 1], labels: [placebo, low, high]}
  - name: responded
    type: binomial
    formula: logit(0.25) + log(OR_low)*armlow + log(OR_high)*(arm == "high")

run: {n: 600}
