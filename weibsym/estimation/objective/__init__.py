"""What is maximised: the model, its parameterisation, the data and the criterion."""
