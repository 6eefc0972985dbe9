"""Block-encode functions of commuting Hermitian operators, or of one normal operator."""
