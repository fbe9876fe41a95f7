nodes:
  - name: X
    type: rnorm
    sd: 1
    sd: 2
