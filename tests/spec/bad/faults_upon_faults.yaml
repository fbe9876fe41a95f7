nodes:
  - {name: K, type: competing_events}
  - {name: .id, type: rnorm}
  - {name: M, type: mixture, cases: [{when: true, node: {type: rnorm}}], default: u}
output: {id: true}
