#include <algorithm>

#include "core/random.hpp"
#include "icx/spiny_cell.hpp"
#include "icx/stack_inputs.hpp"
#include "topics.hpp"

namespace avisim::bindings {
namespace {

SpinyCell spiny_cell_from(nb::handle settings) {
  SpinyCell cell;
  for_each_spiny_field(cell, read_from(settings));
  return cell;
}

void bind_stack_inputs(nb::module_& module) {
  module.def(
      "stack_rates_hz",
      [](const Input1d& itd_us, std::vector<double> tones_khz, double best_itd_us,
         double tuning_khz, std::optional<double> sharpness, double base_hz, double drive_hz) {
        return to_numpy(stack_rates_hz(
            {std::move(tones_khz), best_itd_us, tuning_khz, sharpness, base_hz, drive_hz},
            span_of(itd_us)));
      },
      "itd_us"_a, "tones_khz"_a, "best_itd_us"_a, "tuning_khz"_a, "sharpness"_a.none(), "base_hz"_a,
      "drive_hz"_a);
  module.def(
      "stack_conditions",
      [](std::size_t n_stimuli, const Input1d& itd_us) {
        return stack_conditions(n_stimuli, span_of(itd_us));
      },
      "n_stimuli"_a, "itd_us"_a);
}

}  // namespace

void bind_icx(nb::module_& module) {
  bind_stack_inputs(module);
  module.def("stream_id", &stream_id, "name"_a);
  module.def("spiny_defaults", [] {
    nb::dict fields;
    const SpinyCell cell;
    for_each_spiny_field(cell, write_to(fields));
    return fields;
  });
  module.def(
      "validate_spiny_cell", [](py::IcxSettings settings) { spiny_cell_from(settings).validate(); },
      "settings"_a);
  module.def(
      "spiny_cylinders",
      [](py::IcxSettings settings) {
        return list_of(spiny_cell_from(settings).cylinders(), [](const SpinyCell::Cylinder& each) {
          return std::tuple(each.parent, each.parent_x, each.length, each.diam);
        });
      },
      "settings"_a);
  module.def(
      "spine_sizes",
      [](py::IcxSettings settings, std::uint32_t first, std::uint32_t count) {
        const SpinyCell cell = spiny_cell_from(settings);
        std::vector<decltype(cell.spine_size(0))> sizes;
        sizes.reserve(count);
        for (std::uint32_t spine = first; spine < first + count; ++spine) {
          sizes.push_back(cell.spine_size(spine));
        }
        return sizes;
      },
      "settings"_a, "first"_a, "count"_a);
}

}  // namespace avisim::bindings
