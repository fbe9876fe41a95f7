"""Dates, as people and programs write them, to days from 1970-01-01."""

import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta

EPOCH = datetime(1970, 1, 1)

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_MONTH_NUMBERS = {name[:length]: number for number, name in enumerate(_MONTHS, 1) for length in (3, 4, 9)}

_YEAR, _DAY, _MONTH_NAME = "(?P<year>[0-9]{4})", "(?P<day>[0-9]{1,2})", r"(?P<month>[A-Za-z]{3,9})\.?"
_TIME = (
    r"(?:[T :](?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(?::(?P<second>[0-5][0-9](?:\.[0-9]+)?))?"
    r"(?: ?(?P<half>[AP]M))?(?:Z| UTC| ?[-+][0-9]{2}(?::?[0-9]{2})?)?)?"
)
_CLEAR_FORMS = [
    re.compile(form + _TIME)
    for form in (
        f"{_YEAR}[-/.](?P<month>[0-9]{{1,2}})[-/.]{_DAY}",
        f"{_YEAR}(?P<month>[0-9]{{2}})(?P<day>[0-9]{{2}})",
        f"{_DAY}[- ]?{_MONTH_NAME}[- ]?{_YEAR}",
        f"{_MONTH_NAME} {_DAY},? {_YEAR}",
    )
]
_YEAR_LAST = re.compile(f"(?P<first>[0-9]{{1,2}})(?P<sign>[-/.]) ?(?P<next>[0-9]{{1,2}})(?P=sign) ?{_YEAR}{_TIME}")


def shows_day_first(texts: Iterable[str]) -> bool | None:
    """Whether dates that end in the year start with the day, or None if they do not show it."""
    matches = [match for text in texts if (match := _YEAR_LAST.fullmatch(text))]
    if any(int(match["first"]) > len(_MONTHS) for match in matches):
        return True
    if any(int(match["next"]) > len(_MONTHS) for match in matches):
        return False
    return True if matches and all(match["sign"] == "." for match in matches) else None


def has_two_readings(text: str) -> bool:
    """Whether swapping day and month could give another date."""
    match = _YEAR_LAST.fullmatch(text)
    return match is not None and int(match["first"]) != int(match["next"])


def days_of(text: str, day_first: bool | None) -> float | None:
    """The days from 1970-01-01, or None if the text is no date. A time of day is a fraction, by the local clock."""
    if match := _YEAR_LAST.fullmatch(text):
        day, month = (match["first"], match["next"]) if day_first else (match["next"], match["first"])
    elif match := next(filter(None, (form.fullmatch(text) for form in _CLEAR_FORMS)), None):
        day, month = match["day"], match["month"]
    else:
        return None
    month_number = int(month) if month.isdecimal() else _MONTH_NUMBERS.get(month.lower(), 0)
    hour = int(match["hour"] or 0)
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "PM" else 0)
    try:
        moment = datetime(int(match["year"]), month_number, int(day), hour, int(match["minute"] or 0))
    except ValueError:
        return None
    return (moment - EPOCH + timedelta(seconds=float(match["second"] or 0))) / timedelta(days=1)


def iso_text(moment: date | time) -> str:
    """A date or a time as a clean CSV has it. Midnight is left out."""
    return str(moment).removesuffix(" 00:00:00")
