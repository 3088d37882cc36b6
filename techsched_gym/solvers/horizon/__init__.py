"""Over many days: the lower bound, and plans of who should own which task types."""
