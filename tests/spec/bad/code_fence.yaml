```yaml
nodes: [{name: X, type: rnorm}]
```
