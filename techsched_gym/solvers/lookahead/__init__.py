"""The planner's models of the days ahead."""
