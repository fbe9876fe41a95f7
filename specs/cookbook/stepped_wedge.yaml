# Clusters are dealt out evenly to the periods in which they cross over. Everyone is untreated in period 1 and treated
# in period 5. The same people are measured in each period (a closed cohort).
description: A stepped-wedge cluster trial

params:
  clusters: 12
  size: 20      # people in each cluster
  effect: 0.4
  trend: 0.1    # per period, with or without treatment

nodes:
  - {name: Cluster, type: identity, formula: as.integer(ceiling(.id / size))}
  - {name: Start, type: assign, labels: [2, 3, 4, 5], cluster: Cluster}

td_nodes:
  - {name: Treated, type: identity, formula: t >= Start}
  - name: Y
    type: gaussian
    formula: trend*t + effect*Treated + (1|Cluster) + (1|.id)
    var_corr: [0.05, 0.35]
    error: sqrt(0.6)

run: {n: clusters * size, max_t: 5}
output: {shape: long}
