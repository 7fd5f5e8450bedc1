"""Who may do what on the broker: logins, access rules and TLS certificates."""
