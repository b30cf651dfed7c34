: Tables that make the channel faster. The model is complete without them: where they do not
: apply, and in CoreNEURON and NEURON 8, the plain equations run.
:
: NMODL's TABLE cannot follow range variables, and leaves cnexp an exponential at every step.
: Here, segments with equal kinetics share a table of x_inf, x_tau and 1 - exp(-dt / x_tau), made
: of one cubic for each half millivolt. Each step checks that the table still fits the segment.
: If you edit DERIVATIVE or give rates() new parameters, delete the line that defines WITH_TABLES.

ASSIGNED {
    table_number (1)
    all_fit (1) : Only a thread's first segment sets this.
}

VERBATIM
#if defined(NRN_MECHANISM_DATA_IS_SOA) && defined(table_number_columnindex)
#define WITH_TABLES
#pragma push_macro("h")  // A gate here, but hours in the standard library.
#undef h
#include <array>
#include <atomic>
#include <cstdint>
#include <cstring>
#include <mutex>
#pragma pop_macro("h")

namespace {

constexpr int most_tables = 64;
constexpr double lowest_mv = -150, piece_mv = 0.5;
constexpr int n_pieces = 500;
constexpr double relative_tolerance = 1e-6;

#define COUNT(x) +1
constexpr int n_gates = EACH_GATE(COUNT);

// Everything that rates() depends on, apart from the voltage.
#define PARAMETERS(x) \
    x##_v_half, x##_k, x##_p, x##_t0, x##_v_tau, x##_a, x##_k_a, x##_b, x##_k_b, x##_c, x##_floor,
#define RANGE_PARAMETERS EACH_GATE(PARAMETERS) q10, q10_celsius
#define KINETICS RANGE_PARAMETERS, (q10 == 1 ? 0 : celsius)
using Kinetics = std::array<double, 11 * n_gates + 3>;

// A function of the place in a piece, from 0 to 1.
struct Cubic {
    double c0, c1, c2, c3;
    double at(double place) const { return c0 + place * (c1 + place * (c2 + place * c3)); }
};
struct GatePiece {
    Cubic steady, tau, step;
};
enum class Status : char { empty, accurate, inaccurate };

// A piece is filled when a voltage first falls in it, so a short run does not pay for the rest.
struct Table {
    Kinetics kinetics;
    double step_ms;
    std::atomic<Status> status[n_pieces];
    GatePiece pieces[n_pieces][n_gates];
};

Table tables[most_tables];
int n_claimed;
std::mutex tables_lock;

inline std::uint64_t bits(double value) {
    std::uint64_t result;
    std::memcpy(&result, &value, sizeof result);
    return result;
}

// Comparing bits needs no branch for each parameter.
template <typename... Doubles>
inline bool same(const Kinetics& kinetics, Doubles... values) {
    const double* next = kinetics.data();
    std::uint64_t difference = 0;
    ((difference |= bits(*next++) ^ bits(values)), ...);
    return difference == 0;
}

int claim_table(_internalthreadargsproto_) {
    const std::lock_guard<std::mutex> guard(tables_lock);
    if (n_claimed > most_tables) return 0;
    for (int number = 0; number < n_claimed; ++number) {
        if (same(tables[number].kinetics, KINETICS)) return number;
    }
    if (++n_claimed > most_tables) return 0;
    Table& table = tables[n_claimed - 1];
    const double step_ms = cvode_active_ ? 0 : dt;
    if (!same(table.kinetics, KINETICS) || table.step_ms != step_ms) {
        table.kinetics = {KINETICS};
        table.step_ms = step_ms;
        for (auto& status : table.status) status = Status::empty;
    }
    return n_claimed - 1;
}

// A cubic goes through the first four places, and is checked at the other two.
constexpr int n_places = 6;
constexpr double places[n_places] = {0, 0.25, 0.75, 1, 0.125, 0.5};

bool fit(Cubic& cubic, const double* exact) {
    const double inner = exact[2] - exact[1], outer = exact[3] - exact[0];
    cubic.c0 = exact[0];
    cubic.c3 = (outer - 2 * inner) * 16 / 3;
    cubic.c2 = (exact[0] - exact[1] - exact[2] + exact[3]) * 8 / 3 - 1.5 * cubic.c3;
    cubic.c1 = outer - cubic.c2 - cubic.c3;
    const auto close = [&](int k) {
        return fabs(cubic.at(places[k]) - exact[k]) <= relative_tolerance * fabs(exact[k]);
    };
    return close(4) && close(5);
}

Status fill_piece(_internalthreadargsprotocomma_ Table& table, int piece) {
    const std::lock_guard<std::mutex> guard(tables_lock);
    if (table.status[piece] != Status::empty) return table.status[piece];
    double steady[n_gates][n_places], tau[n_gates][n_places], step[n_gates][n_places];
    for (int k = 0; k < n_places; ++k) {
        rates(_threadargscomma_ lowest_mv + (piece + places[k]) * piece_mv);
        int gate = 0;
#define SAMPLE(x)              \
    steady[gate][k] = x##_inf; \
    tau[gate][k] = x##_tau;    \
    step[gate++][k] = -expm1(-table.step_ms / x##_tau);
        EACH_GATE(SAMPLE)
    }
    bool accurate = true;
    for (int gate = 0; gate < n_gates; ++gate) {
        GatePiece& cubics = table.pieces[piece][gate];
        accurate = accurate && fit(cubics.steady, steady[gate]) && fit(cubics.tau, tau[gate]) &&
                   fit(cubics.step, step[gate]);
    }
    return table.status[piece] = accurate ? Status::accurate : Status::inaccurate;
}

inline Table& own_table(_internalthreadargsproto_) {
    return tables[static_cast<int>(table_number)];
}

// With too many kinetics none gets a table, so that the order of the segments cannot matter.
inline bool table_fits(_internalthreadargsproto_) {
    return n_claimed <= most_tables && same(own_table(_threadargs_).kinetics, KINETICS);
}

// NEURON keeps a range variable's values side by side, so the first segment of a thread can
// quickly check that all the others are like it. With few segments that does not pay.
bool table_fits_all(_internalthreadargsproto_) {
    const int n_others = _nt->_ml_list[_mechtype]->_nodecount - 1;
    const auto uniform = [n_others](const auto&... first) {
        return ((std::memcmp(&first, &first + 1, n_others * sizeof(double)) == 0) && ...);
    };
    return n_others >= 16 && table_fits(_threadargs_) && uniform(table_number, RANGE_PARAMETERS);
}

// Sets each x_inf and x_tau, and if `stepping` advances each gate by dt. Where the table has no
// accurate piece, it returns false and leaves the gates alone.
template <bool stepping>
inline bool use_table(_internalthreadargsproto_) {
    Table& table = own_table(_threadargs_);
    const double position = (v - lowest_mv) / piece_mv;
    if (!(position >= 0 && position < n_pieces)) return false;
    const int piece = static_cast<int>(position);
    Status status = table.status[piece];
    if (status == Status::empty) status = fill_piece(_threadargscomma_ table, piece);
    if (status != Status::accurate) return false;
    const double place = position - piece;
    const GatePiece* cubics = table.pieces[piece];
#define UPDATE(x)                                               \
    x##_inf = cubics->steady.at(place);                         \
    x##_tau = cubics->tau.at(place);                            \
    if (stepping) x += cubics->step.at(place) * (x##_inf - x);  \
    ++cubics;
    EACH_GATE(UPDATE)
    return true;
}

inline bool step_by_table(_internalthreadargsproto_) {
    if (_iml == 0) all_fit = table_fits_all(_threadargs_);
    const bool checked_by_first = *(&all_fit - _iml);
    return dt == own_table(_threadargs_).step_ms &&
           (checked_by_first || table_fits(_threadargs_)) && use_table<true>(_threadargs_);
}

// NEURON makes three functions of DERIVATIVE gates. Only the one that keeps its name takes a step;
// the others give derivatives to CVODE and Impedance.
#define AT_FIXED_STEP (std::strncmp(__func__, "gates", 5) == 0)

}  // namespace
#endif
ENDVERBATIM

: Each finitialize assigns the tables anew, so that earlier runs cannot change a result.
BEFORE INITIAL {
VERBATIM
#ifdef WITH_TABLES
    n_claimed = 0;
#endif
ENDVERBATIM
}

AFTER INITIAL {
VERBATIM
#ifdef WITH_TABLES
    table_number = claim_table(_threadargs_);
#endif
ENDVERBATIM
}

PROCEDURE tabulated_rates() {
VERBATIM
#ifdef WITH_TABLES
    if (table_fits(_threadargs_) && use_table<false>(_threadargs_)) return 0;
#endif
ENDVERBATIM
    rates(v)
}
