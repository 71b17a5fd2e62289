"""What both engines are asked: rates, readers, scenarios, kin types and examples."""
