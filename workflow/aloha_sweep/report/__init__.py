"""Tables, figures and the page, from cubes alone."""
