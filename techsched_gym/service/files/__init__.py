"""The files that only `fit` and `plan` read or write."""
