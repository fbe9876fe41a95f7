# Each person keeps an intercept and a slope of their own over all visits. The error is new at each visit.
# Add --shape wide for one row per person.
description: Repeated measures with correlated random intercepts and slopes

nodes:
  - {name: treated, type: rbernoulli, p: 0.5}

td_nodes:
  - name: score
    type: gaussian
    formula: 50 - t + 0.5*treated*t + (t|.id)
    var_corr: [[25, -1], [-1, 0.64]]   # standard deviations 5 and 0.8, correlation -0.25
    error: 3

run: {n: 200, max_t: 5}
