"""What roads, zones and demand are all read with: fields, ids and distances."""
