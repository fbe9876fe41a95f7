# Each person is randomised by a coin toss. For arms of exactly equal size, see stratified_trial.yaml.
# Simulate under the null with --set effect=0.
description: A two-arm trial with a baseline covariate

params: {effect: -5}

nodes:
  - {name: pressure_before, type: rnorm, mean: 150, sd: 12, lower: 130}   # only people above 130 are enrolled
  - {name: treated, type: rbernoulli, p: 0.5}
  - name: pressure_after
    type: gaussian
    formula: 55 + 0.6*pressure_before + effect*treated
    error: 9

run: {n: 400}
