# The true values are latent: they drive the outcome, and only their measurements are written.
description: Classical measurement error and misclassification

params: {reliability: 0.7, sensitivity: 0.85, specificity: 0.95}

nodes:
  - {name: intake, type: rnorm, latent: true}
  - {name: smoker, type: rbernoulli, p: 0.25, latent: true}
  - name: [intake_day1, intake_day2]   # two independent measurements
    type: gaussian
    formula: intake
    error: sqrt(1/reliability - 1)
  - name: says_smoker
    type: conditional_prob
    parents: [smoker]
    probs: {TRUE: sensitivity, FALSE: 1 - specificity}
  - {name: disease, type: binomial, formula: -2 + 0.5*intake + smoker}

run: {n: 1000}
