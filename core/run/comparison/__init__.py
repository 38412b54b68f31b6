"""Two stored results side by side: what differs, which links are the same, and who gains."""
