"""Independent pieces of work, which run on any core or cluster and can be resumed."""
