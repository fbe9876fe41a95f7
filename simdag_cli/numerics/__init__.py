"""Plain array mathematics that knows nothing of specs: keyed random numbers, quantiles and graphs."""
