# Any node type can change over time. A name in both lists gives the variable its value at t = 0.
description: A continuous variable that grows from step to step

nodes:
  - {name: calories, type: rnorm, mean: 2500, sd: 150}

td_nodes:
  - name: calories
    type: gaussian
    formula: 1 + 1.1*calories   # a node reads its own value of the step before
    error: 1

run: {n: 100, max_t: 20}
output: {shape: long}
