nodes:
  - {name: X, type: rnorm, sd: 1,5}
  - {name: Y, type: rnorm, sd:2}
