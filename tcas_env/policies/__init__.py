"""Loading and calling anybody's pilot or advisor. Nothing here simulates an encounter."""
