"""From a document to a plan that can run, or to a list of its mistakes."""
