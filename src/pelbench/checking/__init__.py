"""Testing a user's solution: against the contract, or against another method that it should equal."""
