# After Keogh and others (2021). A marker and a treatment are measured at five yearly visits, and death comes at any
# moment, with an additive hazard. Five-year survival is 0.029 if nobody is treated, and 0.118 if everyone is:
#   simdag effect visits_and_events.yaml --of 'mean(!death)' --do A=1 --vs A=0 --at 1,2,3,4,5
description: Time-varying confounding at visits, and death in continuous time

nodes:
  - {name: U, type: rnorm, sd: 0.1, latent: true}
  - {name: L, type: rconstant, constant: 0}
  - {name: A, type: rconstant, constant: false}

td_nodes:
  # Step t is drawn at time t - 1, and holds for the year that follows.
  - {name: L, type: gaussian, formula: 0.8*L - A + 0.1*(t - 1) + U, error: 1}
  - {name: A, type: binomial, formula: -2 + 0.5*L + A}
  - {name: death, type: next_time, rate: "pmax(0.7 - 0.2*A + 0.05*L + 0.05*U, 0)"}

run: {n: 5000, max_t: 5, remove_if: death}
output: {target_event: death}
