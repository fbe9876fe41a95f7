"""A plan and a block of people, to their history. No files."""
