"""Flags that several commands share."""

import math
from typing import Annotated

import typer

from dronetank.mission.errors import InputError

WindOption = Annotated[
    str | None, typer.Option(metavar="M/S,FROM", help="Steady wind, such as 4,270 for 4 m/s from the west.")
]


def parse_numbers(text: str, flag: str, example: str, counts: tuple[int, ...]) -> list[float]:
    """Finite numbers with commas between them, as many as one of `counts`."""
    try:
        numbers = [float(word) for word in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) not in counts or not all(map(math.isfinite, numbers)):
        raise InputError(f"{flag} {text}: write it as {example}.")
    return numbers


def parse_wind(text: str) -> tuple[float, float]:
    """Metres a second, and the degrees from which it blows."""
    example = "SPEED,FROM, such as 4,270 for 4 m/s from the west"
    speed_m_s, from_deg = parse_numbers(text.replace("@", ","), "--wind", example, (2,))
    if not 0 <= speed_m_s <= 40:
        raise InputError(f"--wind {text}: the speed comes first, and is from 0 to 40 m/s.")
    return speed_m_s, from_deg % 360
