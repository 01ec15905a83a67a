"""`verify`: the paper's claims and our own, with their proofs and counterexamples."""
