"""What the method's paper says of an emulation scheme, in closed form."""
