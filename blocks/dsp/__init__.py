"""Mathematics that several blocks or scopes share. There are no blocks here."""
