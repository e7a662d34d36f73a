"""What is learnt by solving again: frontiers, prices, conflicts and alternatives."""
