"""The store on disk: tables, artifacts, manifests and publishing."""
