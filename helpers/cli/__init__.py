"""The `quadrat` command."""
