"""What a claim can do with quantities: sums, integrals, limits, derivatives and variances."""
