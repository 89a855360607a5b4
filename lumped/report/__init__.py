"""A result as one self-contained HTML page, in `page`. `words` and `facts` serve the terminal too."""
