"""What every design of weights on one labelled simplex shares."""
