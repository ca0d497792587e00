"""What a posterior implies: responses, decompositions and forecasts, for any estimator."""
