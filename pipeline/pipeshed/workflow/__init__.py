"""What each command does: the stages, called in order."""
