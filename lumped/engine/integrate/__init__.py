"""Integrate the damage over a life, and estimate the error of averaging on the way."""
