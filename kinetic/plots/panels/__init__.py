"""The axes that figures draw into."""
