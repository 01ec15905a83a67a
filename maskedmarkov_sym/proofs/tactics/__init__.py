"""Help with writing proofs. None of it is trusted: it can only call the kernel's rules."""
