"""The APIs of PettingZoo, Gymnasium and Stable-Baselines3. They know no role."""
