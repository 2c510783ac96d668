"""From a study to stored values: streams, jobs, the worker and the store."""
