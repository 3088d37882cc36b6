"""Plot style and the report template, below everything that draws."""
