"""Printing for a terminal, in which a user's text is never taken for markup."""

import math

from rich import box
from rich.console import Console
from rich.table import Table

from ..report import words

console = Console(markup=False, highlight=False, emoji=False)


def table_with(*headers: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for i, header in enumerate(headers):
        table.add_column(header, justify="right" if i else "left", overflow="fold")
    return table


def life_text(value: float) -> str:
    """In a form that can be pasted into a study file."""
    return f"{value:.5g}" if math.isfinite(value) else words.life(value)
