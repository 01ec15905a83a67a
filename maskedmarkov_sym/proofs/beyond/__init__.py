"""Our own theorems, which the paper does not state."""
