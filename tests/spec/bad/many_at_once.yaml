parms: {b: 1}
nodes:
  - {name: A, type: rnrom}
  - {name: B, type: rnorm, men: 1, sd: -1}
  - {name: C, type: gaussian, formula: A + B + D}
  - {name: E, type: binomial, formula: b * C +, link: logti}
  - {type: rnorm}
run: {n: 0, seed: -4}
output: {shape: lon}
