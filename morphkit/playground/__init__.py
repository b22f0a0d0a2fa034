"""The browser playground: one page, and the requests with which it has the library compute."""
