"""The released trained agents. Their weights fix their inputs, so nothing new is built on them."""
