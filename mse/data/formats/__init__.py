"""The file formats that data come in."""
