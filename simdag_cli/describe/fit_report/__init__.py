"""The page that sets data beside simulations from the spec that was fitted to them."""
