"""A result as one self-contained HTML page. Only the command uses this."""
