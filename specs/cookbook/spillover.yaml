# The outcome depends on one's own treatment and on the share of one's friends who are treated.
description: Treatment spillover between friends

params: {direct: 1, spillover: 0.6}

networks:
  - {name: friends, type: erdos_renyi, mean_degree: 6}

nodes:
  - {name: Z, type: rbernoulli, p: 0.5}
  - {name: friend_count, type: identity, formula: net(count())}
  - name: share_treated
    type: identity
    formula: net(mean(Z), na = 0)   # `na` is for those without friends
  - {name: Y, type: gaussian, formula: direct * Z + spillover * share_treated, error: 1}

run: {n: 1000}
output: {id: true}   # to match the rows with those of `simdag edges`
