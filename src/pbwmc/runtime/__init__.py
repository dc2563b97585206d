"""Running work so that it can always be stopped, watched and spread over workers."""
