# exit_status is 1 for a relapse, 2 for death without one, and 0 for dropping out or reaching five years.
description: Two competing causes with dropout and a fixed follow-up

nodes:
  - {name: age, type: rnorm, mean: 65, sd: 8}
  - {name: treated, type: rbernoulli, p: 0.5}
  - name: exit
    type: competing_risks
    causes:
      - {type: cox, formula: log(0.6)*treated, surv_dist: weibull, lambda: 0.15, gamma: 0.8}
      - {type: cox, formula: 0.08*(age - 65), surv_dist: gompertz, lambda: 0.03, gamma: 0.08}
    cens_dist: rexp
    cens_args: {rate: 0.05}
    max_time: 5

run: {n: 1000}
