"""A witness for a recording, whose averages are measured and therefore noisy.

docs/witness.md defines the predictor ζ, its averages ν and μ, and their weights V and W. The search
maximises

    Σ (V ν + W μ) − price · variance/2 − Σ (W · doubt)²/(2 · bearable doubt).

The variance is that of the first sum. Its price makes the penalty rise like a few standard errors.
A doubt is how much a μ depends on the unknown future at the ends of the trajectories.
"""
