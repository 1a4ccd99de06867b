"""The closed loop: survey a simulator, plan, predict, measure and judge."""
