"""From a skeleton and a table to a spec whose numbers are estimated from the table. `fitting.py` is the way in."""
