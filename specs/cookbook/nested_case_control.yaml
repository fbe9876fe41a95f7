# At each event, four people of the same sex are drawn from those still at risk. People enter late, at their own ages.
# Conditional logistic regression then estimates the log hazard ratio, however common the disease is.
description: A case-control study nested in a cohort with delayed entry

params: {log_hr: log(2)}

nodes:
  - {name: Male, type: rbernoulli}
  - {name: Smoker, type: binomial, formula: -1 + Male}
  - {name: Entry, type: runif, min: 40, max: 50}
  - name: T   # the age at diagnosis
    type: cox
    formula: log_hr*Smoker + 0.5*Male
    surv_dist: gompertz
    lambda: 0.0002
    gamma: 0.07
    left: Entry
    max_time: Entry + 20

output:
  id: true   # a person may be a control several times, and later a case
  sample: {risk_set: T, controls: 4, match: [Male]}

analysis:
  estimands: {hazard_ratio: log_hr}
  methods:
    conditional: {model: cox, formula: "Surv(1, .case) ~ Smoker + strata(.set)"}

run: {n: 2000}
