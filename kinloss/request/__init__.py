"""What a user asks for. Options are declared in `options`, and become a `Request` however they were given."""
