"""The one reader for text files and the one reader for tables."""
