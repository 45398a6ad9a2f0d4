"""The latent space: factor the log-tf-idf matrix, then fold every document into it."""
