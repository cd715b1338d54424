"""The tables and figures of the validation page. Each module gives its template's `fields`."""
