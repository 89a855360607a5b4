"""Study files, and the same tables as a result records them."""
