networks:
  - {name: a, type: watts_strogatz, k: 3, m: 2}
  - {name: b, type: file, path: absent.csv}
nodes:
  - {name: X, type: identity, formula: net(count())}
  - {name: Y, type: identity, formula: "net(X, net = 'a')"}
  - {name: Z, type: identity, formula: "net(sum(X), net = 'c')"}
