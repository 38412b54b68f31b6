"""The alternatives to the car: their table, the changes to them, and the timetables of GTFS feeds."""
