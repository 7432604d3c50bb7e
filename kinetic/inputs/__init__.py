"""Reading what people write: encodings, YAML, numbers and names, and saying what is wrong."""
