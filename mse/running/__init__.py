"""Running a study: its workers, checkpoints and shards."""
