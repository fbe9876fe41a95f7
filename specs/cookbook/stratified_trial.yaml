# Within each site and age group, every block of 3 or 6 patients has two on the drug for each on placebo.
# Without `block_size`, each stratum as a whole is balanced.
description: A 2:1 trial with stratified permuted blocks

params:
  effect: -4   # mmHg

nodes:
  - {name: Site, type: rcategorical, probs: [0.5, 0.3, 0.2], labels: [north, south, west]}
  - {name: Age, type: rnorm, mean: 62, sd: 9}
  - name: Arm
    type: assign
    labels: [drug, placebo]
    ratio: [2, 1]
    strata: [Site, Age >= 65]
    block_size: [3, 6]
    reference: placebo
  - name: BP
    type: gaussian
    formula: 140 + 0.4*(Age - 62) + 3*(Site == "west") + effect*(Arm == "drug")
    error: 10

run: {n: 300}
