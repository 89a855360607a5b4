"""Values that hold one number for each of sixteen lives, and functions of them."""
