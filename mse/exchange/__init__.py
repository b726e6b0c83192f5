"""What components hand to each other: the truth, data, estimates and advice."""
