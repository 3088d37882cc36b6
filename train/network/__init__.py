"""The training of the network without Stable-Baselines3, which `run.py` takes through its stages.

`own_episodes.py` and `teacher.py` make examples, `fitting.py` fits the weights to them, and
`search.py` then adjusts the last layer by the cost of whole episodes.
"""
