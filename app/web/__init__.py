"""The pages: server-rendered HTML and inline SVG over the same services as the API."""
