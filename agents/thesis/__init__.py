"""The thesis's policies for scheduling: myopic, lookahead and the ADPs."""
