"""What an Economy is: symbolic equations, priors, their matrices and their solution."""
