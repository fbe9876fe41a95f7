nodes:
	- {name: X, type: rnorm}
