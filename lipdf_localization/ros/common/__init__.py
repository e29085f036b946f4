"""What the nodes share: the process, parameters and messages."""
