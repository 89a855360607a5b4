"""Delimited text and workbooks: models, spectra and S-N tests in, statistics out."""
