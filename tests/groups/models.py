"""Models of the mobi data that the tests of groups and of the GoF share."""

BLOCKS = """
Image =~ IMAG1 + IMAG2 + IMAG3 + IMAG4 + IMAG5
Sat =~ CUSA1 + CUSA2 + CUSA3
Loy =~ CUSL1 + CUSL2 + CUSL3
"""
BASE = BLOCKS + "Sat ~ Image\nLoy ~ Image + Sat\n"
NESTED = (
    BLOCKS + "Val =~ PERV1 + PERV2\nExp =~ CUEX1 + CUEX2 + CUEX3\nOffer =~ Val + Exp\n"
    "Sat ~ Offer + Image\nLoy ~ Image + Sat + Image:Sat"
)
