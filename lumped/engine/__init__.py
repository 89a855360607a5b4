"""Compiled kernels on plain arrays. No graph, label or Dataset enters here."""
