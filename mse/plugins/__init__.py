"""Finding components and studies, installed or in users' files, and reading users' code."""
