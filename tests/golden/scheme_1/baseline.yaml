params: {beta_1: 0.5, RR: exp(beta_1), arm: "'high'", tiny: 1e-8, knots: "c(0, 10)"}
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
  - {name: Shuffled, type: rsample, x: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]}
  - {name: Many, type: rpois, lambda: 1e6 * (1 + U)}
  - {name: Tail, type: rnorm, lower: 9}
  - {name: Nested, type: poisson, formula: 1 + (1|C/Sex) + (N1||C), var_corr: [0.2, 0.2, 0.1, 0.1]}
  - {name: Go, type: cox, formula: N1, surv_dist: gompertz, lambda: 0.1, gamma: 0.2, left: 1}
  - {name: Bh, type: cox, formula: N1, basehaz: 0.1 + 0.1*sin(t), max_time: 20}
  - {name: ByCluster, type: assign, labels: [a, b, c], ratio: [2, 1, 1], cluster: site}
  - {name: [P1, P2], type: rbernoulli}
correlations:
  - {nodes: [N1, N2, N3], rho: 0.3, structure: ar1}
  - {nodes: [P1, P2], rho: 0.5, scale: pearson}
run: {n: 12}
