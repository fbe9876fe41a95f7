# Its datasets hold no floats that are drawn, so they are the same on every processor.
params: {p: 0.3}
data: people.csv
nodes:
  - {name: Z, type: rbernoulli}
td_nodes:
  - {name: A, type: time_to_event, prob: p, event_duration: .inf}
scenarios:
  grid: {p: [0.1, 0.5]}
  independent: true
run: {max_t: 8}
