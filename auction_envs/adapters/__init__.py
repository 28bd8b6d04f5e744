"""PettingZoo and Gymnasium over a batch of markets, shared by all markets."""
