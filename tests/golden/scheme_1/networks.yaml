networks:
  - {name: er, type: erdos_renyi, p: 0.3, dynamic: true}
  - {name: ws, type: watts_strogatz, k: 4, p: 0.3}
  - {name: ba, type: barabasi_albert, m: 2}
td_nodes:
  - {name: ER, type: identity, formula: "net(sum(.id), net = er)"}
  - {name: WS, type: identity, formula: "net(sum(.id), net = ws)"}
  - {name: BA, type: identity, formula: "net(sum(.id), net = ba)"}
run: {n: 12, max_t: 2}
