"""From YAML to resolved studies. Every mistake is found here, before any job."""
