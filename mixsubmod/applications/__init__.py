"""Build problems for regression, denoising and pricing."""
