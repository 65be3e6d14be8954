"""The plugin host. It knows the kinds of component, and imports none of them."""
