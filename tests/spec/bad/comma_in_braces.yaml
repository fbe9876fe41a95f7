td_nodes:
  - {name: Y, type: time_to_event, prob: ifelse(t > 3, 0.1, 0.2)}
