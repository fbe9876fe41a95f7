data: {path: people.txt, resample: true}
plugins: [uniforms.py]
nodes: [{name: U, type: custom, function: uniforms}]
run: {n: 8}
