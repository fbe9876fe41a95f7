# Uses a function and a node type from dose_response.py. Run it with --allow-plugins.
description: A plugin with a function and a custom node

plugins: [dose_response.py]

nodes:
  - {name: dose, type: runif, min: 0, max: 100}
  - name: response
    type: gaussian
    formula: 10 * hill(dose, half = 30, slope = 2)
    error: 1
  - name: assay   # written as assay_value and assay_detected
    type: custom
    function: assay
    parents: [response]
    args: {limit: 2, failure: 0.05}

run: {n: 500}
