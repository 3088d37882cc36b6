"""The commands `fit`, `plan` and `example`."""
