// Compiled once for each SIMD target, with that target's flags and its own AVISIM_KERNELS name.

#include "simd/cable_kernel.hpp"
#include "simd/cell_kernel.hpp"
#include "simd/clamp_kernel.hpp"
#include "simd/gammatone_kernel.hpp"
#include "simd/kernels.hpp"
#include "simd/logistic_kernel.hpp"
#include "simd/product_kernel.hpp"
#include "simd/rate_kernel.hpp"

namespace avisim::simd {

using Arch = xsimd::default_arch;

const Kernels AVISIM_KERNELS = {
    .float_lanes = xsimd::batch<float, Arch>::size,
    .double_lanes = xsimd::batch<double, Arch>::size,
    .step_cells = &CellKernel<Arch>::step,
    .step_cable = &CableKernel<Arch>::step,
    .run_program = &ProgramKernel<double, Arch>::run,
    .run_clamp = &ClampKernel<Arch>::run,
    .gammatone_energy = &gammatone_energy<Arch>,
    .add_product = &ProductKernel<double, Arch>::add,
    .add_float_product = &ProductKernel<float, Arch>::add,
    .expected_counts = &expected_counts<double, Arch>,
    .expected_float_counts = &expected_counts<float, Arch>,
    .logistic_cost = &logistic_cost<double, Arch>,
    .float_logistic_cost = &logistic_cost<float, Arch>,
};

}  // namespace avisim::simd
