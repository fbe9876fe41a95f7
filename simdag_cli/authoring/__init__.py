"""Tools that write a spec: templates, diagram import and fitting."""
