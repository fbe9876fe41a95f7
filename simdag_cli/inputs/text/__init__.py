"""The one decoder of text files."""
