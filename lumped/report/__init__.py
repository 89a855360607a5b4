"""A result as one self-contained HTML page, in `page`. Only the command uses this package."""
