"""Define the names that all layers share: variables, flags, units, calendars and colours."""
