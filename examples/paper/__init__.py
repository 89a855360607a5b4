"""The figures that paper_figures.py draws."""
