description: Every type of node, and every section
params: {beta_1: 0.5, rho: 0.3, RR: exp(beta_1), arm: "'high'", tiny: 1e-8, knots: "c(0, 10)"}
nodes:
  - {name: [N1, N2, N3], type: normal}
  - {name: U, type: runif, max: 2, latent: true, description: Unmeasured frailty}
  - {name: LN, type: rlnorm, upper: 5}
  - {name: E, type: rexp, missing: expit(-2 + N1)}
  - {name: G, type: rgamma, shape: 2}
  - {name: Be, type: rbeta, shape1: 2, shape2: 3}
  - {name: W, type: rweibull, shape: 2}
  - {name: Lo, type: rlogis}
  - {name: Ca, type: rcauchy}
  - {name: St, type: rt, df: 4}
  - {name: Ch, type: rchisq, df: 4}
  - {name: Po, type: rpois, lambda: 3}
  - {name: Bi, type: rbinom, size: 5, prob: 0.3}
  - {name: NB, type: rnbinom, size: 2, mu: 4}
  - {name: Ge, type: rgeom, prob: 0.2}
  - {name: Sex, type: rbernoulli, p: 0.4}
  - {name: C, type: rcategorical, probs: [0.5, 0.3, 0.2], labels: [low, mid, high]}
  - {name: site, type: rcategorical, categories: 30}
  - {name: Sa, type: rsample, x: [1, 5, 9], replace: true}
  - {name: K, type: rconstant, constant: 3}
  - {name: Z, type: assign, labels: [drug, placebo], strata: [Sex], block_size: 4}
  - {name: Id, type: identity, formula: "interp(Po, knots, c(1, 2)) + (C == arm) * tiny - mean(N1)"}
  - {name: Ga, type: gaussian, formula: ~ -2 + beta_1*N1 + -0.3*Chigh + N1:N2*2 + (1 + N1|site), var_corr: [[1, 0], [0, 0.5]], error: 2}
  - {name: Bn, type: binomial, parents: [N1, U], betas: [-1, 2], intercept: -1}
  - {name: Pr, type: binomial, formula: N1 + (1|site), var_corr: 0.5, link: probit, labels: ["yes", "no"]}
  - {name: Ps, type: poisson, formula: 0.1*N1}
  - {name: Nb, type: negative_binomial, formula: 1 + 0.1*N1, theta: 2}
  - {name: Zi, type: zeroinfl, formula_count: 1 + 0.1*N1, formula_zero: N2}
  - {name: Mu, type: multinomial, formulas: [0, N1, -N1], labels: [a, b, c]}
  - {name: Or, type: polr, formula: N1, cutpoints: [-1, 1]}
  - {name: Cp, type: conditional_prob, parents: [Sex, C], probs: {TRUE.low: 0.2, FALSE.low: 0.4}, default_probs: 0.5}
  - {name: Cd, type: conditional_distr, parents: Sex, distr: {"TRUE": {type: rnorm}, "FALSE": {type: runif}}}
  - name: Mx
    type: mixture
    cases: [{when: true, node: {type: rnorm}}, {when: Mx < 0, node: {type: rconstant, constant: 0}}]
  - {name: Cx, type: cox, formula: log(RR)*Sex, lambda: 0.1, gamma: 1.5, cens_dist: runif, cens_args: {max: 10}}
  - {name: Aa, type: aalen, formula: 0.1 + 0.1*Sex, max_time: 10}
  - {name: Af, type: aftreg, formula: 0.1*N1, baseline: weibull, baseline_args: {shape: 2}, left: 0.1}
  - {name: Ah, type: ahreg, formula: 0.1*N1, baseline: exp, as_two_cols: false}
  - {name: Eh, type: ehreg, formula: 0.1*N1, formula_phi: 0.1*N2, baseline: lnorm}
  - {name: Pg, type: poreg, formula: 0.1*N1, baseline: gamma, baseline_args: {shape: 2}}
  - {name: Yp, type: ypreg, formula: 0.1*N1, formula_phi: 0.1*N2, baseline: loglogistic, baseline_args: {shape: 2}}
  - name: Cr
    type: competing_risks
    causes: [{type: aalen, formula: 0.1}, {type: cox, formula: N1, surv_dist: exponential, lambda: 0.1}]
    max_time: 8
  - {name: L, type: rnorm, mean: N1}
td_nodes:
  - {name: L, type: gaussian, formula: "0.8*L - 0.1*lag(L, 2) + 0.1*A + (1|.id)", var_corr: 0.1, error: 1}
  - {name: A, type: time_to_event, formula: "-3 + 0.2*L + net(mean(A), na = 0)", event_duration: 3, immunity_duration: 6}
  - {name: V, type: competing_events, event_probs: [0.02, 0.01], event_duration: [2, 4]}
  - {name: S, type: rcategorical, weights: [1, t, 5], labels: [x, y, z]}
  - {name: D, type: time_to_event, prob: 0.02 * RR^A, event_duration: Inf}
networks:
  - {name: friends, type: watts_strogatz, k: 4, p: 0.1}
correlations:
  - {nodes: [N1, N2, N3], rho: rho, structure: ar1}
  - {nodes: [G, Be, W], matrix: [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]]}
interventions:
  treated: {Z: drug, A: L > 0}
scenarios:
  grid: {beta_1: [0, 0.5], intervention: [none, treated]}
  named: {small: {n: 50}}
calibrate:
  - {param: beta_1, target: mean(Bn), value: 0.1, do: treated, vs: none}
run: {n: 400, max_t: 20, remove_if: D}
