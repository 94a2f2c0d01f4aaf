"""Results for people: tables, exports, figures and the HTML page."""
