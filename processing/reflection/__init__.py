"""Hard-rock reflection processing along crooked lines."""
