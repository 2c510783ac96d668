"""From resolved studies to results: plan, worker, store, summary."""
