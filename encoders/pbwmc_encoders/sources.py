"""The literature that more than one encoding comes from."""

EEN_SORENSSON = "Eén and Sörensson, Translating Pseudo-Boolean Constraints into SAT, JSAT 2006"
GENERALIZED_TOTALIZER = (
    "Joshi, Martins and Manquinho, Generalized Totalizer Encoding for Pseudo-Boolean Constraints, CP 2015"
)
GROUPS = (
    "Bofill, Coll, Nightingale, Suy, Ulrich-Oltean and Villaret, SAT Encodings for Pseudo-Boolean Constraints "
    "Together with At-Most-One Constraints, Artificial Intelligence 2022"
)
