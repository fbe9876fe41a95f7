params: {p: 0.5}
nodes:
  - {name: treated, type: rbernoulli, p: p}
interventions:
  all: {traeted: 1}
  more: {p: 0.9}
  other: {treated: {type: rbernoulli, name: B}}
