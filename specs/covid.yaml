# Does vaccination raise the risk of myocarditis? A time-dependent exposure and a first event, day by day.
# After Denz and Timmesfeld's paper on the R package simDAG.
description: Myocarditis after Covid-19 vaccination

params:
  P_0: 0.005   # daily chance of myocarditis outside the risk window
  RR_A: 3.24   # relative risk inside it

td_nodes:
  - name: A
    description: Vaccinated within the last 20 days
    type: time_to_event
    prob: 0.01
    event_duration: 20       # the risk window
    immunity_duration: 150   # no second dose sooner than this
  - name: Y
    description: Myocarditis
    type: time_to_event
    prob: ifelse(A_event, P_0 * RR_A, P_0)

run: {n: 1000, max_t: 730}

# (start, stop] rows up to the first myocarditis, ready for a Cox model.
output: {shape: start_stop, target_event: Y, keep_only_first: true, overlap: true}
