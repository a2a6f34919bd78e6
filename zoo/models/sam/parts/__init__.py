"""The steps of SAM's model, each with the choices that its settings give."""
