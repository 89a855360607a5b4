"""Options that several commands take."""

from typing import Annotated

import typer

Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in load.omega=0.3.")
]


def flag(argument: str) -> str:
    return "--" + argument.replace("_", "-")
