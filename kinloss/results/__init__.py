"""What the commands return. Each is a `Result`, and knows its own tables, record, verdict and figures."""
