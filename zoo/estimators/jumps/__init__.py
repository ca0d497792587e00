"""The Metropolis sampler for posteriors that NUTS cannot cross: regimes, and VARs under sign restrictions."""
