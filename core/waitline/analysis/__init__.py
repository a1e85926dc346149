"""The three questions: replay a trace, predict a model, simulate a model."""
