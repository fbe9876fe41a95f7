def contents(table):
    """The kind of each column of a table, and its values as plain Python, with None where missing."""

    def value(column, stored):
        if stored != stored:
            return None
        return column.levels[int(stored)] if column.kind == "label" else stored

    return {name: (c.kind, [value(c, stored) for stored in c.values.tolist()]) for name, c in table.columns.items()}
