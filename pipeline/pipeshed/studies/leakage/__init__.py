"""The water balance, and emitters that make the model leak what the utility loses."""
