# Everyone with the disease is written, with four random controls each.
# Logistic regression of `.case` on the exposure recovers the log odds ratio; only the intercept is shifted.
description: An unmatched case-control study

params: {log_or: log(2)}

nodes:
  - {name: Smoker, type: rbernoulli, p: 0.3}
  - {name: Disease, type: binomial, formula: -4 + log_or*Smoker}

output:
  sample: {cases: Disease, controls: 4}   # add `n_cases: 300` to fix the size of the study

analysis:
  estimands: {odds_ratio: log_or}
  methods:
    logistic: {model: binomial, formula: .case ~ Smoker}

run: {n: 20000}
