"""What the commands do besides running a recipe, one file each."""
