"""Phase diagrams of multi-agent models with label switching."""
