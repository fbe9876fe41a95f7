"""A study as a folder of files, which several jobs may fill at once."""
