"""Learning a life model from the histories of one type of machine."""
