#include <algorithm>
#include <array>
#include <limits>

#include "avisim/icx/binaural.hpp"
#include "cable/network.hpp"
#include "core/require.hpp"
#include "fit/curves.hpp"
#include "icx/iccl.hpp"
#include "icx/spiny_cell.hpp"
#include "icx/stack.hpp"
#include "nrn/c_face.hpp"
#include "with_core/avi_core.h"

namespace avisim {
namespace {

/// What the latest call on this thread gives back.
thread_local std::vector<double> answer;

template <class Work>
const char* answered(AviValues* out, const Work& work) {
  return message_of([&] {
    answer = work();
    *out = {answer.data(), answer.size()};
  });
}

template <class Field>
void assign(const char* name, Field& field, double value) {
  if constexpr (std::is_integral_v<Field>) {
    const double most =
        std::min<double>(static_cast<double>(std::numeric_limits<Field>::max()), 0x1p53);
    field = static_cast<Field>(whole_number(name, value, 0, most));
  } else {
    field = value;
  }
}

/// hoc holds the fields in order, with NaN for one that is not set.
SpinyCell spiny_cell_from(AviValues settings) {
  SpinyCell cell;
  std::size_t next = 0;
  for_each_spiny_field(cell, [&](const char* name, auto& field) {
    if (next < settings.size && !std::isnan(settings.data[next])) {
      assign(name, field, settings.data[next]);
    }
    ++next;
  });
  return cell;
}

/// An odd multiple of 5 puts segment centres at 0.1, 0.3, 0.5, 0.7 and 0.9.
double segments_for(const SpinyCell& cell, const SpinyCell::Cylinder& each) {
  constexpr double kLongestSegment = 0.1;
  const Cable cable{
      .arc_um = {0, each.length}, .diam_um = {each.diam, each.diam}, .g_pas = each.g_pas};
  const double least = electrotonic_length(cable, cell.ra, cell.cm) / kLongestSegment;
  return 5 + 10 * std::clamp(std::ceil((least - 5) / 10), 0.0, 3000.0);
}

std::array<std::uint32_t, 3> ids_from(const double* key) {
  const auto word = [](double value) {
    return static_cast<std::uint32_t>(static_cast<std::int64_t>(value));
  };
  return {word(key[1]), word(key[2]), word(key[3])};
}

std::uint64_t seed_from(const double* key) { return static_cast<std::uint64_t>(std::abs(key[0])); }

}  // namespace
}  // namespace avisim

using namespace avisim;

const char* avi_spiny_set(AviValues settings, const char* name, double value, AviValues* out) {
  return answered(out, [&] {
    std::vector<std::string> known;
    SpinyCell cell = spiny_cell_from(settings);
    for_each_spiny_field(cell, [&](const char* field_name, auto& field) {
      if (known.emplace_back(field_name) == name) {
        assign(name, field, value);
      }
    });
    const auto place = static_cast<std::size_t>(std::ranges::find(known, name) - known.begin());
    require(place < known.size(), "unknown setting '", name, "'; the known ones are ", join(known));
    cell.validate();
    std::vector<double> changed(settings.data, settings.data + settings.size);
    changed.resize(known.size(), std::numeric_limits<double>::quiet_NaN());
    changed[place] = value;
    return changed;
  });
}

const char* avi_spiny_sections(AviValues settings, AviValues* out) {
  return answered(out, [&] {
    const SpinyCell cell = spiny_cell_from(settings);
    std::vector<double> table{static_cast<double>(cell.n_dendrites),
                              static_cast<double>(cell.n_spines + cell.n_soma_spines), cell.e_pas,
                              cell.ra, cell.cm};
    for (const SpinyCell::Cylinder& each : cell.cylinders()) {
      table.insert(table.end(), {static_cast<double>(each.parent), each.parent_x, each.length,
                                 each.diam, each.g_pas, segments_for(cell, each)});
    }
    return table;
  });
}

const char* avi_stack_fit(AviValues tones, AviValues stack, double v_min_mv, AviValues* out) {
  return answered(out, [&] {
    require(stack.size > 0 && tones.size >= 2 * stack.size && tones.size % stack.size == 0,
            "there are ", tones.size, " responses to tones for ", stack.size,
            " to the stack; give two or more Vectors as long as the stack's");
    Matrix alone(tones.size / stack.size, stack.size);
    alone.values.assign(tones.data, tones.data + tones.size);
    const std::vector<double> v_add = added_responses(alone, v_min_mv);
    const std::span<const double> v_stack(stack.data, stack.size);
    std::vector<CurveFit> fits;
    for (const Curve curve : {Curve::linear, Curve::quadratic, Curve::sigmoid}) {
      fits.push_back(assess_curve(curve, v_add, v_stack, {}));
    }
    require(!std::isnan(fits[0].adjusted_r2),
            "the response to the stack is constant; no fit applies");
    std::vector<double> table{static_cast<double>(winner_of(fits, v_stack))};
    for (const CurveFit& fit : fits) {
      table.insert(table.end(), {fit.adjusted_r2, fit.loo_mse});
    }
    for (const CurveFit& fit : fits) {
      table.insert(table.end(), fit.parameters.begin(), fit.parameters.end());
    }
    table.insert(table.end(), v_add.begin(), v_add.end());
    return table;
  });
}

const char* avi_iccl_response(const double* tuning, const double* b, double tone_khz, double itd_us,
                              double* response) {
  return message_of([&] {
    const IcclTuning cell{tuning[0], tuning[1], tuning[2],
                          b != nullptr ? std::optional(*b) : std::nullopt};
    *response = cell.response(tone_khz, itd_us);
  });
}

const char* avi_iccl_hear(const double* tuning, const double* b, AviValues left_ear,
                          AviValues right_ear, double sample_hz, AviValues* out) {
  return answered(out, [&] {
    const Ears ears{{left_ear.data, left_ear.size}, {right_ear.data, right_ear.size}, sample_hz};
    const IcclCells cell{
        {tuning[1]}, {tuning[0]}, tuning[2], b != nullptr ? std::optional(*b) : std::nullopt};
    std::vector<double> responses;
    hear_binaurally(ears, cell, [&](const Matrix& frame) { responses.push_back(frame(0, 0)); });
    return responses;
  });
}

double avi_input_wait(const double* key, double n, bool is_first, double randomness,
                      AviValues course_hz, double from_ms) {
  const InputTrain train{std::clamp(randomness, 0.0, 1.0), seed_from(key), ids_from(key)};
  return wait_for_spike_ms({course_hz.data, course_hz.size}, std::max(from_ms, 0.0),
                           train.interval(static_cast<std::uint32_t>(n), is_first));
}

double avi_input_exponential(const double* key, double n) {
  return input_exponential(seed_from(key), ids_from(key), static_cast<std::uint32_t>(n));
}
