"""The one reader of tables, with a file for each format."""
