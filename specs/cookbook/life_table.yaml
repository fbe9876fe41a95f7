# People age through a life table, month by month. simdag skips from one age band to the next.
# The table is made up: deaths a year are b * exp(0.095 * age) at the middle of each five-year
# band (a Gompertz law), with b = 0.00002 for women and 0.000032 for men. Put your own in its place.
# The life expectancy at entry, in years: simdag effect life_table.yaml --of "mean(Death_time) / 12"
description: A microsimulation from a life table by age and sex

params: {HR: 1}   # mortality relative to the table

tables:
  life: {path: life_table.csv, keys: [age, sex], value: rate}   # the last band has no end

nodes:
  - {name: age, type: runif, min: 50, max: 70}
  - {name: sex, type: rcategorical, probs: [0.5, 0.5], labels: [female, male]}

td_nodes:
  - name: Death   # step t is the month that begins at age + (t - 1) / 12
    type: time_to_event
    prob: 1 - exp(-HR * life(age + (t - 1) / 12, sex) / 12)
    event_duration: Inf

run: {n: 1000, max_t: 1200, remove_if: Death}
output: {shape: final}
