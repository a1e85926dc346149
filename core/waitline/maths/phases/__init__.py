"""Phase types, and the queues that they make into Markov chains."""
