"""What `derive` and `verify` tell: derivation sheets, and the results of claims."""
