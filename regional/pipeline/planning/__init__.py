"""From a recipe to a plan: every input looked at, and every problem collected."""
