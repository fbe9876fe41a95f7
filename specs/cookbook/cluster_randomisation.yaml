# Whole schools are randomised, and the pupils of one school share a random intercept.
# `var_corr` is its variance on the log-odds scale. For a continuous outcome with a given ICC, see cluster_icc.yaml.
description: A cluster-randomised trial with a binary outcome and clusters of unequal size

params: {schools: 40, odds_ratio: 1.6, school_sd: 0.4}

nodes:
  - {name: school, type: rcategorical, categories: schools}
  - {name: arm, type: assign, labels: [control, programme], cluster: school}
  - name: passed
    type: binomial
    formula: logit(0.5) + log(odds_ratio)*armprogramme + (1|school)
    var_corr: school_sd^2

run: {n: 1000}
