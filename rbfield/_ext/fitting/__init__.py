"""The compiled likelihoods."""
