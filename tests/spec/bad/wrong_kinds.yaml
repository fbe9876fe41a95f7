nodes:
  - {name: X, type: rnorm, mean: [1, 2], latent: perhaps}
  - {name: 7, type: rnorm}
  - name: Y
    type: rnorm
    sd:
td_nodes: {name: A}
run: [1000]
