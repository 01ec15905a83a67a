"""The least entropy production among chains with the same observables, Eq. (49)."""
