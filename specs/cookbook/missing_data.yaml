# `missing` is the chance that a written cell is blank. Other nodes, and `missing` itself, see the true value.
description: One income missing completely at random, at random, and not at random

nodes:
  - {name: age, type: runif, min: 20, max: 70}
  - {name: income, type: gaussian, formula: 20 + 0.5*age, error: 8}
  - {name: income_mcar, type: identity, formula: income, missing: 0.2}
  - {name: income_mar, type: identity, formula: income, missing: expit(-1.5 + 0.06*(age - 45))}
  - {name: income_mnar, type: identity, formula: income, missing: expit(-1.5 + 0.1*(income - 42))}

run: {n: 1000}
