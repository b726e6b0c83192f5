"""The closed loop, and the plan that it follows."""
