"""The decoding strategies, one a file. `catalogue` lists them."""
