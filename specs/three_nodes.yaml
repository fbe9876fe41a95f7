# The smallest model worth having: two independent causes of one outcome.
description: Two normal causes and a linear outcome

nodes:
  - name: [A, B]   # a list of names makes independent copies
    type: rnorm
    mean: 0
    sd: 1
  - name: C
    type: gaussian
    formula: -2 + 0.3*A - 2*B
    error: 1       # the standard deviation of the noise

run: {n: 1000}
