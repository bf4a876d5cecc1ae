"""The runs that each decoding strategy asks for, chosen before any shot is taken."""
