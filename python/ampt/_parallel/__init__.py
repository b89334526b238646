"""Who holds which part of an array, and all communication. Only `team` calls MPI."""
