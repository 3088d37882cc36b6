"""Reads and writes users' files.

`tables` reads any messy table. Each module or package beside it holds one of our formats: the job
log (`jobs`), `workforces`, `routing`, `datasets` and `arrays`.
`atomic` writes files safely, and `text` makes users' names safe to show.
"""
