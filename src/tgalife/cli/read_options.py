"""The options of every command that reads files. Each matches a keyword of `tgalife.read`."""

from typing import Annotated

import typer

TimeUnit = Annotated[
    str | None,
    typer.Option("--time-unit", metavar="UNIT", help="s, min or h; overrides the header."),
]
TemperatureUnit = Annotated[
    str | None,
    typer.Option("--temperature-unit", metavar="UNIT", help="C, K or F; overrides the header."),
]
MassUnit = Annotated[
    str | None,
    typer.Option("--mass-unit", metavar="UNIT", help="mg, ug, g or %; overrides the header."),
]
TimeColumn = Annotated[
    str | None,
    typer.Option("--time-column", metavar="COLUMN", help="Heading, or number from 1."),
]
TemperatureColumn = Annotated[
    str | None,
    typer.Option("--temperature-column", metavar="COLUMN", help="Heading, or number from 1."),
]
MassColumn = Annotated[
    str | None,
    typer.Option("--mass-column", metavar="COLUMN", help="Heading, or number from 1."),
]
Rate = Annotated[
    float | None,
    typer.Option("--rate", metavar="K/MIN", help="Heating rate of a file with no time column."),
]
SampleMass = Annotated[
    float | None,
    typer.Option("--sample-mass", metavar="MG", help="For a mass in % or counted from zero."),
]
