# Each degree is possible only after the one before: until then, its chance is 0.
# A node sees this step's value of those above it, so two degrees can fall on one step.
description: Events that come in a fixed order

td_nodes:
  - {name: highschool, type: time_to_event, prob: 0.01, event_duration: Inf}
  - {name: bachelors, type: time_to_event, prob: 0.01 * highschool, event_duration: Inf}
  - {name: masters, type: time_to_event, prob: 0.01 * bachelors, event_duration: Inf}

run: {n: 100, max_t: 200}
