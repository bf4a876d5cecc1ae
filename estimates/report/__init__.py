"""Tables, figures and documents made from rows of estimates."""
