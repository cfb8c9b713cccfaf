"""Real parts and small builders that the tests share."""
