"""The Gymnasium environments, their compiled dynamics and their drawing."""
