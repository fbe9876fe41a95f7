"""The report of a simulation study: its design, its performance tables and their plots, on one page."""
