# Of the 50 mild patients exactly 25 get the drug, and of the 50 severe ones exactly 40.
# Severity then predicts the arm, so an analysis must adjust for it although the trial is randomised.
description: A trial that allocates 1:1 in one stratum and 1:4 in another

params: {effect: -3}

nodes:
  - {name: Severity, type: assign, labels: [mild, severe]}
  - name: Arm
    type: assign
    labels: [placebo, drug]
    strata: Severity
    ratio: {mild: [1, 1], severe: [1, 4]}
  - {name: Score, type: gaussian, formula: 20 + 8*(Severity == "severe") + effect*(Arm == "drug"), error: 4}

run: {n: 100}
