"""One command that scores EDGE and MOEDGE on every benchmark family, beside stored scores."""
