"""The `semi_markov` kind: imperfect diagnosis and a hard deadline, after Li, Zhao and Yang."""
