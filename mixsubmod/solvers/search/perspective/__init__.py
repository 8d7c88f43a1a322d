"""The perspective relaxation (after Hazimeh, Mazumder and Saab). `terms.py` derives its bound."""
