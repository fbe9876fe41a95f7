td_nodes:
  - name: A
    type: time_to_event
    prob: ! A
