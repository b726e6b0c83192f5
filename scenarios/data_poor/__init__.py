"""A short-, a medium- and a long-lived stock, each built from its asymptotic length alone."""
