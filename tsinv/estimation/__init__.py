"""Private. From a family of models and a data set to the maximum of the likelihood."""
