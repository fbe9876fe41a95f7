# Sex and age group confound the exposure, so each case gets two controls who share both.
# A Cox model with one time for all and a stratum for each set is conditional logistic regression.
description: A case-control study, matched on sex and age group

params: {log_or: log(2)}

nodes:
  - {name: Male, type: rbernoulli}
  - {name: AgeGroup, type: rcategorical, categories: 4}
  - {name: Smoker, type: binomial, formula: -2 + Male + 0.5*AgeGroup}
  - {name: Disease, type: binomial, formula: -5 + log_or*Smoker + Male + 0.5*AgeGroup}

output:
  sample: {cases: Disease, n_cases: 500, controls: 2, match: [Male, AgeGroup]}

analysis:
  estimands: {odds_ratio: log_or}
  methods:
    conditional: {model: cox, formula: "Surv(1, .case) ~ Smoker + strata(.set)"}
    unconditional: {model: binomial, formula: .case ~ Smoker}   # ignoring the matching biases it towards 0

run: {n: 20000}
