# Susceptible, infectious, recovered: each infectious contact passes the disease on with the same daily chance.
description: An SIR epidemic on a small-world network

params: {transmission: 0.05, days_infectious: 7}

networks:
  - {name: contacts, type: watts_strogatz, k: 10, p: 0.1}

nodes:
  - {name: index_case, type: identity, formula: .id <= 5, latent: true}

td_nodes:
  - name: Infectious
    type: time_to_event
    # Inside its own `prob`, a node is as it was the day before.
    prob: ifelse(index_case, 1, 1 - (1 - transmission)^net(sum(Infectious)))
    event_duration: days_infectious
    immunity_duration: Inf   # those who recover stay immune

run:
  n: 1000
  max_t: 200
  break_if: not any(Infectious)   # the epidemic is over

output: {shape: final}   # Infectious_time is the day of infection, or NA
