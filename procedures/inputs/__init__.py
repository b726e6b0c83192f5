"""What assessments and rules make of the data: catch at age, indices, means over years, and assumed biology."""
