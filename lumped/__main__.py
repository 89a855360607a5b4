"""`python -m lumped` is the `lumped` command."""

from .cli import main

main()
