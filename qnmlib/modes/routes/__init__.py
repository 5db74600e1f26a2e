"""The routes from an equation to a function F(w) whose zeros are its modes."""
