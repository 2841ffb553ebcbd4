"""The kinds of rule. A kind says how cheaply the move of one turbine can be judged."""
