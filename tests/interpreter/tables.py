"""Tables that are called as functions. A miss is NA here: generated specs never use one."""

import csv
from pathlib import Path


def read_rows(table):
    """The keys and the value of each row."""
    with Path(table["path"]).open() as file:
        rows = list(csv.DictReader(file))
    return [([_cell(row[key]) for key in table["keys"]], _cell(row[table["value"]])) for row in rows]


def _cell(text):
    return text if text.isalpha() else float(text)


def look_up(rows, arguments, scope):
    if None in arguments:
        return None
    rows = [
        (keys, value)
        for keys, value in rows
        if all(key == given for key, given in zip(keys, arguments, strict=True) if isinstance(key, str))
    ]
    wanted = [
        given
        if isinstance(given, str)
        else max((keys[place] for keys, _ in rows if keys[place] <= given + scope.slack), default=None)
        for place, given in enumerate(arguments)
    ]
    scope.pieces.append(tuple(wanted))
    return next((value for keys, value in rows if keys == wanted), None)
