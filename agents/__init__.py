"""The decision nodes: pilots and advisors."""
