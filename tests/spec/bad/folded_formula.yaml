nodes:
  - {name: age, type: rnorm}
  - name: Y
    type: binomial
    formula: >
      -2 + 0.1*age
      + 0.5*agee^2
