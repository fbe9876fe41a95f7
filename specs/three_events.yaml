# Vaccination raises the risk of myocarditis for a while, but prevents Covid-19, which raises it too.
description: Vaccination, infection and myocarditis

params: {P_0: 0.005, RR_A: 3.24, RR_C: 2.5, protection: 120}

td_nodes:
  - name: A   # true for the 20 days after a dose
    type: time_to_event
    prob: 0.01
    event_duration: 20
    immunity_duration: 150
  - name: C   # infection; `na=` is for those who were never vaccinated
    type: time_to_event
    prob: ifelse(A_time_since_last < protection, 0, 0.01, na = 0.01)
    event_duration: 14
  - name: Y
    type: time_to_event
    prob: P_0 * RR_A^A_event * RR_C^C_event

run: {n: 100, max_t: 200}
