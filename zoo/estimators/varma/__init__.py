"""Sims' (2008) structural VARMA, whose prior is centred on a DSGE model."""
