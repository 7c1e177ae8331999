"""Tables that live elsewhere: behind a service, on a web server or in a bucket."""
