"""From names to objects: specs, expressions, the built-ins and plugins."""
