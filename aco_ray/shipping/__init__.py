"""Users' own code: running their files, knowing when it has changed, and sending it to workers."""
