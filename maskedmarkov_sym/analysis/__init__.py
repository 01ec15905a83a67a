"""What the API and the commands call: bounds, sweep, derive and infer."""
