"""How a node gets its values, as plain data: parameters, noise, laws, and ways to combine draws."""
