"""Replays a trace, predicts a model, fits one to the other, and asks design questions."""
