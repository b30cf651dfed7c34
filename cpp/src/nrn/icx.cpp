#include <algorithm>
#include <array>
#include <limits>

#include "avisim/icx/binaural.hpp"
#include "avisim/icx/itd_tuning.hpp"
#include "cable/network.hpp"
#include "core/require.hpp"
#include "icx/iccl.hpp"
#include "icx/spiny_cell.hpp"
#include "icx/stack.hpp"
#include "icx/stack_inputs.hpp"
#include "nrn/c_face.hpp"
#include "optimise/curves.hpp"
#include "with_core/avi_core.h"

namespace avisim {
namespace {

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

template <class Visit>
void for_each_stack_number(ToneStackSettings& settings, const Visit& visit) {
  visit("duration_ms", settings.duration_ms);
  visit("delay_ms", settings.delay_ms);
  visit("repeats", settings.repeats);
  visit("noise", settings.noise);
  visit("max_spikes", settings.max_spikes);
  visit("seed", settings.seed);
  visit("threshold_mv", settings.threshold_mv);
  visit("best_itd_us", settings.best_itd_us);
  visit("tuning_khz", settings.tuning_khz);
  visit("sharpness", settings.sharpness);
  visit("base_hz", settings.base_hz);
  visit("drive_hz", settings.drive_hz);
}

double number_of(std::optional<double> value) {
  return value.value_or(std::numeric_limits<double>::quiet_NaN());
}

/// hoc holds those numbers in order, and then the tones. Without any, these are the defaults.
ToneStackSettings stack_settings_from(AviValues held) {
  ToneStackSettings settings;
  if (const double* next = held.data; held.size > 0) {
    for_each_stack_number(settings,
                          [&](const char* name, auto& field) { assign(name, field, *next++); });
    settings.sharpness =
        std::isnan(number_of(settings.sharpness)) ? std::nullopt : settings.sharpness;
    settings.tones_khz.assign(next, held.data + held.size);
  }
  return settings;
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

const char* avi_stack_set(AviValues settings, const char* name, AviValues given, AviValues* out) {
  return answered(out, [&] {
    ToneStackSettings changed = stack_settings_from(settings);
    const std::string wanted = name;
    std::vector<std::string> known{"tones_khz"};
    if (wanted == "tones_khz") {
      changed.tones_khz.assign(given.data, given.data + given.size);
    }
    for_each_stack_number(changed, [&](const char* field_name, auto& field) {
      if (known.emplace_back(field_name) != wanted) {
        return;
      }
      if (wanted == "sharpness" && given.size == 0) {
        changed.sharpness.reset();
      } else {
        require(given.size == 1, name, " is given ", given.size, " numbers; give one");
        assign(name, field, given.data[0]);
      }
    });
    require(settings.size == 0 || std::ranges::find(known, wanted) != known.end(),
            "unknown setting '", name, "'; the known ones are ", join(known));
    validate_stack_settings(changed);
    std::vector<double> held;
    for_each_stack_number(
        changed, [&](const char*, const auto& field) { held.push_back(number_of(field)); });
    held.insert(held.end(), changed.tones_khz.begin(), changed.tones_khz.end());
    return held;
  });
}

const char* avi_stack_inputs(AviValues settings, AviValues preferred, AviValues itds,
                             AviValues* out) {
  return answered(out, [&] {
    const ToneStackSettings stack = stack_settings_from(settings);
    const std::span<const double> itd_us(itds.data, itds.size);
    std::vector<std::size_t> tones(preferred.size);
    for (std::size_t input = 0; input < tones.size(); ++input) {
      tones[input] = whole_number(concat("the tone of input ", input), preferred.data[input], 0,
                                  static_cast<double>(stack.tones_khz.size() - 1));
    }
    validate_stack(stack, tones, itd_us);
    const Matrix rates_hz = stack_rates_hz(stack, itd_us);
    const std::vector<std::uint32_t> conditions = stack_conditions(rates_hz.cols + 1, itd_us);
    std::vector<double> table;
    for (std::size_t row = 0; row < rates_hz.rows; ++row) {
      table.push_back(conditions[row]);
      for (const std::size_t tone : tones) {
        table.push_back(rates_hz(row, tone));
      }
    }
    return table;
  });
}

const char* avi_itd_tuning(AviValues itds, AviValues responses, const double* given_sd,
                           AviValues* out, const char** remark) {
  thread_local std::string note;
  return answered(out, [&] {
    const ItdTuning found =
        itd_tuning({itds.data, itds.size}, {responses.data, responses.size},
                   given_sd != nullptr ? std::optional(*given_sd) : std::nullopt);
    note = found.note;
    if (found.n_missing > 0) {
      note += concat(note.empty() ? "" : "; ", found.n_missing, " of ", responses.size,
                     " responses are missing, and are left out");
    }
    *remark = note.c_str();
    std::vector<double> table;
    for (const auto& value :
         {found.best_itd_us, found.sps_percent, found.hw_us, found.sps_z, found.hw_z}) {
      table.insert(table.end(), {number_of(value), value ? 1.0 : 0.0});
    }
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
