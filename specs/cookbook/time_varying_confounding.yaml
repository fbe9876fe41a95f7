# Severity prompts treatment, and treatment lowers later severity, so neither adjusting for severity nor ignoring it
# gives the effect of treating throughout. For the truth, run with --do treated=true and with --do treated=false.
description: A confounder that is itself affected by earlier treatment

nodes:   # the values at t = 0
  - {name: severity, type: rnorm}
  - {name: treated, type: rconstant, constant: false}

td_nodes:
  - name: severity   # reads its own and treated's values of the step before
    type: gaussian
    formula: 0.7*severity - 0.5*treated
    error: 0.7
  - name: treated    # reads this step's severity
    type: binomial
    formula: -1 + severity + 1.5*treated
  - name: death
    type: time_to_event
    formula: -3.5 + 0.8*severity - 0.3*treated
    event_duration: Inf

run: {n: 1000, max_t: 10, remove_if: death}
