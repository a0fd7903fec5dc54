"""Numbers in, numbers out: the model, rates, the converse, optimisers and baselines."""
