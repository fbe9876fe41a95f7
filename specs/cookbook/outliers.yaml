# The first case draws everyone, and later ones overwrite some. A condition that names y reads its value so far.
description: A regression with gross errors and a ceiling

nodes:
  - {name: x, type: rnorm}
  - {name: is_outlier, type: rbernoulli, p: 0.03}
  - name: y
    type: mixture
    cases:
      - {when: true, node: {type: gaussian, formula: 10 + 2*x, error: 1}}
      - {when: is_outlier, node: {type: rnorm, mean: 25, sd: 5}}
      - {when: y > 30, node: {type: rconstant, constant: 30}}

run: {n: 1000}
