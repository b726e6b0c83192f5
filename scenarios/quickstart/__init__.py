"""One made-up stock and four procedures, in short, commented files."""
