nodes:
  - {name: C, type: rcategorical, probs: [0.3, 0.3, 0.3], labels: [low, mid, high]}
  - {name: Y, type: gaussian, formula: 1 + 2*Chihg + 3*C, error: 1}
  - {name: Z, type: identity, formula: C == "Mid"}
  - {name: D, type: rcategorical, probs: [0.5, 0.5], labels: [a, b, c]}
  - {name: E, type: rconstant, constant: placebo}
