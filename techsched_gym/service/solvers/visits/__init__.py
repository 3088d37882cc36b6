"""A day's visits with time windows, homes and skills, routed by PyVRP."""
