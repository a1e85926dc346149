"""Whole distributions, by way of Laplace-Stieltjes transforms."""
