"""The parts of SPoRC's model function, which `model.py` puts together."""
