"""The state graph of a stochastic Petri net, and the Markov chain that is left without its vanishing markings."""
