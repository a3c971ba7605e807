"""The recursions behind the two exact receivers, for mu < 1."""
