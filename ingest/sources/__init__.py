"""Where files come from: the inbox, folders and URLs."""
