# Both members of a pair have their hazard multiplied by one gamma frailty of mean 1. Their times then follow a Clayton
# copula, with a Kendall's tau of variance / (variance + 2): here 0.2.
description: Survival times of pairs who share a gamma frailty

params:
  variance: 0.5

nodes:
  - {name: pair, type: identity, formula: as.integer(ceiling(.id / 2))}
  - {name: frailty, per: pair, type: rgamma, shape: 1 / variance, rate: 1 / variance, latent: true}
  - {name: time, type: rexp, rate: 0.1 * frailty}

run: {n: 1000}
