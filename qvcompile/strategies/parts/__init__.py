"""What strategies are made of: preparations, oracles and rules, and what those may know."""
