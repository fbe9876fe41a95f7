description: '<script>alert(1)</script> 100% of $x_1$ & \input{/nowhere} #1 *bold* [a](b) ~^ Größe 年齢'
params: {"my rate": 0.1, θ: 2, lambda: 1, "a_b_c": 1}
nodes:
  - {name: "Größe (cm)", type: rnorm, mean: θ * lambda * a_b_c, description: '</td></svg><img src=x onerror=alert(2)> \end{document} }{ `code` | é ≤ 5'}
  - {name: "<b>&%$#_{}~^\\", type: rcategorical, probs: [0.5, 0.3, 0.2], labels: ["<i>5", 'say "hi"', "a\\b}%$|`"]}
  - {name: 年齢, type: gaussian, formula: "`Größe (cm)`^2 + (`<b>&%$#_{}~^\\` == '<i>5')", error: 1}
td_nodes:
  - {name: "[x] </text>", type: time_to_event, prob: "`my rate` * expit(年齢)", event_duration: 2}
  - {name: end, type: identity, formula: "ifelse(`[x] </text>`, '</svg>', '&amp;')"}
run: {n: 50, max_t: 10}
