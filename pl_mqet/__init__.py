"""Block-encode functions of commuting operators, or of the singular values of any matrix."""

from pl_mqet.domains.sets import Annulus, Disk, Interval, Points
from pl_mqet.encodings.algebra import linear_combination, product
from pl_mqet.encodings.block_encoding import BlockEncoding
from pl_mqet.fitting.real_variables import fit
from pl_mqet.phases.qsvt import phase_factors
from pl_mqet.polynomials.bounds import degrees_for_error, error_bound
from pl_mqet.polynomials.polynomial import Polynomial
from pl_mqet.support.errors import AssumptionWarning, InputError, LimitError, ToleranceError
from pl_mqet.templates.amplitude import AmplitudeTransform
from pl_mqet.templates.energy import EnergyEstimation
from pl_mqet.templates.exponential import NormalExp
from pl_mqet.templates.holomorphic import HolomorphicQET
from pl_mqet.templates.inverse import Inverse
from pl_mqet.templates.matrix_exponential import MatrixExp
from pl_mqet.templates.multivariate import MultivariateQET
from pl_mqet.templates.normal import NormalQET
from pl_mqet.templates.qubitisation import walk
from pl_mqet.templates.singular_value import SingularValueQET
from pl_mqet.templates.solution import SolutionState
from pl_mqet.templates.trainable import TrainableQET
from pl_mqet.tools import plot
from pl_mqet.tools.amplification import amplify
from pl_mqet.tools.compilation import to_gates
from pl_mqet.tools.counting import resources
from pl_mqet.tools.emulation.device import Emulator
from pl_mqet.tools.estimation.estimates import Estimate, overlap, trace
from pl_mqet.tools.execution import block, run
from pl_mqet.tools.ground_energy import ground_energy
from pl_mqet.tools.moments.measurement import moments
from pl_mqet.tools.moments.result import Moments
from pl_mqet.tools.postselection import postselect

__all__ = [
    "AmplitudeTransform",
    "Annulus",
    "AssumptionWarning",
    "BlockEncoding",
    "Disk",
    "Emulator",
    "EnergyEstimation",
    "Estimate",
    "HolomorphicQET",
    "InputError",
    "Interval",
    "Inverse",
    "LimitError",
    "MatrixExp",
    "Moments",
    "MultivariateQET",
    "NormalExp",
    "NormalQET",
    "Points",
    "Polynomial",
    "SingularValueQET",
    "SolutionState",
    "ToleranceError",
    "TrainableQET",
    "amplify",
    "block",
    "degrees_for_error",
    "error_bound",
    "fit",
    "ground_energy",
    "linear_combination",
    "moments",
    "overlap",
    "phase_factors",
    "plot",
    "postselect",
    "product",
    "resources",
    "run",
    "to_gates",
    "trace",
    "walk",
]
