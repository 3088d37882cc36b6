"""The day sheet, which is a plan as a page to print or to open on a phone."""
