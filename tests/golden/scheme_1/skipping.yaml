td_nodes:
  - {name: A, type: time_to_event, prob: 0.01, event_duration: 20, immunity_duration: 150}
  - {name: Y, type: time_to_event, prob: 0.005 * 3.24^A}
scenarios: {named: {own_numbers: {}}, independent: true}
run: {n: 5, max_t: 400}
output: {target_event: Y, overlap: true}
