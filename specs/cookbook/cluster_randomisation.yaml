# Whole schools are randomised, and pupils of one school share a random intercept.
# `var_corr` is a variance and `error` a standard deviation, so the intraclass correlation comes out as `icc`.
description: A cluster-randomised trial with a chosen intraclass correlation

params: {pupils_per_school: 25, icc: 0.05, effect: 0.3}

nodes:
  - {name: school, type: identity, formula: (.id - 1) %/% pupils_per_school + 1}
  - {name: arm, type: assign, labels: [control, programme], cluster: school}
  - name: score
    type: gaussian
    formula: effect*armprogramme + (1|school)
    var_corr: icc
    error: sqrt(1 - icc)

run: {n: 1000}
