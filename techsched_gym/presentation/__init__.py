"""The plot style, the HTML page template and the tables for papers."""
