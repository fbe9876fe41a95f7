# Some people have more events than others, for reasons that nobody measures. Time is in days.
description: Recurrent events with a gamma frailty, in continuous time

params: {variance: 0.5, RR: 0.7}

nodes:
  - {name: treated, type: rbernoulli, p: 0.5}
  - {name: frailty, type: rgamma, shape: 1 / variance, scale: variance, latent: true}   # its mean is 1

td_nodes:
  - name: Admission
    type: next_time
    rate: 0.004 * frailty * RR^treated
    event_duration: 5   # days in hospital, during which there is no new admission

run: {n: 500, max_t: 730}

# The counting-process rows of an Andersen-Gill or frailty model.
output: {shape: start_stop, target_event: Admission, remove_not_at_risk: true}
