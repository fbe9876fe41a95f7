# Nobody is vaccinated while ill, so exposure and outcome affect each other.
# That is no cycle: A stands above Y, and so sees Y as it was on the day before.
description: Vaccination and myocarditis, with feedback

params: {P_0: 0.005, RR_A: 3.24}

td_nodes:
  - name: A
    type: time_to_event
    prob: ifelse(Y_event, 0, 0.01)
    event_duration: 20
    immunity_duration: 150
  - name: Y
    type: time_to_event
    prob: ifelse(A_event, P_0 * RR_A, P_0)
    event_duration: 80   # the illness lasts

run: {n: 1000, max_t: 730}

# Every episode is kept, but not the days of illness, on which no new one can begin.
output: {shape: start_stop, target_event: Y, overlap: true, remove_not_at_risk: true}
