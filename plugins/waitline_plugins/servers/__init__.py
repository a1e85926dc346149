"""Rules and limits that are about having many servers."""
