"""Planning on a model of the network that is learned from local samples."""
