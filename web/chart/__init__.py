"""The patient list, a patient's chart down to one walk, and the clinical actions on them."""
