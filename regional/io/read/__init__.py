"""Readers: `sources` joins the files of one input, and the rest know one format each."""
