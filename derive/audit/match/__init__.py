"""A formula gives its explanations, each with the bits that it takes to state it."""
