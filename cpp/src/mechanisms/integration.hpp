#pragma once

#include "mechanisms/formula.hpp"

namespace avisim {

/// How much each state changes over a span, and by how much its mean there differs from its start.
struct Changes {
  Formulas whole, mean;
};

/// Of second order, and stable however stiff the equations are. A state that stands alone moves
/// exponentially. Those that act on each other take the implicit step that the voltages take.
///
/// The slopes are those of the span's middle. Quick states of a scheme follow its end instead, and
/// so do better with the `late_slopes` of that time too.
Changes changes_over(Formula span_ms, const Formulas& states, const Formulas& slopes,
                     const Formulas& late_slopes);

}  // namespace avisim
