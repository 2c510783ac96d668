# The folders of the releases hold inputs and recordings, and no tests.
collect_ignore_glob = ["v[0-9]*"]
