"""The user's problem as one value: `system` holds it, `kinds` are its uncertainties, and `options` reads it."""
