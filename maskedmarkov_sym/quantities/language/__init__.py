"""Read an expression over a chain's quantities. It is never evaluated as code."""
