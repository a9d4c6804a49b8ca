"""Drawing. The numbers come from the modules above."""
