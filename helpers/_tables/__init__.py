"""Reading a user's file: bytes to rows of text, rows to named columns, columns to numbers or dates."""
