"""Turn a recipe into a plan, inspecting every input and collecting every problem."""
