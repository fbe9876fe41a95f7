nodes:
  - {name: a b, type: rnorm}
  - name: Y
    type: identity
    formula: `a b` + 1
