# The intraclass correlation is the share of the variance that lies between clusters, so a total variance of sd^2
# splits into icc * sd^2 between them and the rest within.
description: A cluster-randomised trial with clusters of fixed size and a given ICC

params:
  clusters: 40
  size: 25
  icc: 0.05
  sd: 2         # of the outcome within an arm
  effect: 0.5

nodes:
  - {name: Cluster, type: identity, formula: as.integer(ceiling(.id / size))}
  - {name: A, type: assign, cluster: Cluster}
  - name: Y
    type: gaussian
    formula: 10 + effect*A + (1|Cluster)
    var_corr: icc * sd^2
    error: sqrt(1 - icc) * sd

run: {n: clusters * size}
