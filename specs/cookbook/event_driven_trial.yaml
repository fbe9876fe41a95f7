# People enter one after another, and the trial is analysed on the day of its 150th event.
# Those who would have entered later are not written, and everyone else is censored at that day.
description: An event-driven trial with staggered entry and a delayed effect

params: {events: 150, median: 9, hr: 0.5, delay: 3}   # times are in months

nodes:
  - {name: arm, type: assign, block_size: 4}
  - {name: gap, type: rexp, rate: 9, latent: true}     # nine people enter a month
  - {name: entry, type: identity, formula: running_sum(gap)}
  - name: T
    type: cox
    cumhaz: log(2)/median * (pmin(t, delay) + hr^arm * pmax(t - delay, 0))
    cens_dist: rexp
    cens_args: {rate: 0.001}
    latent: true
  - {name: cutoff, type: identity, formula: "nth(entry + T_time, events, where = T_status == 1)"}
  - {name: time, type: identity, formula: "pmin(T_time, cutoff - entry)"}
  - {name: event, type: identity, formula: T_status == 1 & entry + T_time <= cutoff}

run: {n: 300}
output: {where: entry < cutoff}
