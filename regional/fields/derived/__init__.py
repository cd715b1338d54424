"""How an input that the user did not give is worked out from those that were."""
