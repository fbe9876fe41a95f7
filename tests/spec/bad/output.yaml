td_nodes:
  - {name: A, type: time_to_event, prob: 0.1}
  - {name: L, type: rnorm}
output:
  shape: start_stop
  target_event: L
  origin: 0
  times: [1, 2]
  drop: [B]
  rename: {A: L, sotp: tstop}
