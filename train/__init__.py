"""Training scripts, and the Stable-Baselines3 parts that they use."""
