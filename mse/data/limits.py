"""The most that is read. Each is far above any real use, and makes the refusal of a wrong file quick."""

LARGEST_FILE, LARGEST_TOML = 200 * 2**20, 50 * 2**20
MOST_ROWS, MOST_COLUMNS = 2_000_000, 2_000
MOST_YEARS, MOST_BINS = 2_000, 1_000
"""Of one set of data: the span of its years, and its oldest age."""
DEEPEST = 30
"""Tables and lists within each other, in a TOML file."""
MOST_REPLICATES, MOST_PAIRINGS = 10_000_000, 1_000_000
"""Of a study. A pairing is an operating model with a procedure."""
