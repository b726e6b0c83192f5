"""The contracts of the components, and what passes between them."""
