#include "engines/still_branches.hpp"

#include <algorithm>

namespace avisim {
namespace {

std::size_t n_still_nodes(const CellLayout& layout) {
  std::size_t first_busy = layout.n_nodes();
  for (const std::size_t port : layout.ports) {
    first_busy = std::min(first_busy, layout.order.number_of[port]);
  }
  for (const Group& group : layout.groups) {
    for (const Group::Place& place : group.places) {
      first_busy = group.is_leak ? first_busy : std::min<std::size_t>(first_busy, place.node);
    }
  }
  std::size_t n = 0;
  // A node on a loop has more than one link.
  while (n < first_busy && layout.order.steps[n].links_end == n + 1) {
    ++n;
  }
  return n;
}

}  // namespace

StillBranches::StillBranches(const CellLayout& layout, std::optional<double> step_ms,
                             std::size_t width)
    : step_ms_(step_ms),
      width_(width),
      nodes_(step_ms ? n_still_nodes(layout) : 0),
      fields_(nodes_.size() * simd::kStillFields * width) {}

void StillBranches::load(std::size_t lane, const Start& start, double origin_mv,
                         float* later_fields) {
  if (shunts_us_.empty() && !nodes_.empty()) {
    eliminate(start, origin_mv, later_fields);
  }
  for (std::size_t node = 0; node < size(); ++node) {
    float* own = &fields_[node * simd::kStillFields * width_ + lane];
    own[simd::kNodeVoltage * width_] = static_cast<float>(start.v_mv[node] - origin_mv);
    own[simd::kNodeDrive * width_] = 0;
  }
}

void StillBranches::eliminate(const Start& start, double origin_mv, float* later_fields) {
  shunts_us_.resize(start.v_mv.size());
  for (std::size_t node = 0; node < size(); ++node) {
    const auto [earlier, later, link_us] = start.circuit.links[node];
    const double holding_us = start.capacitance_nf[node] / step_ms_.value_or(1);
    const double shunt_us = holding_us + start.leak_us[node] + shunts_us_[node];
    const double resistance = 1 / (shunt_us + link_us);
    shunts_us_[later] += link_us * resistance * shunt_us;
    nodes_[node] = {
        .next = later < size() ? &fields_[later * simd::kStillFields * width_]
                               : later_fields + later * simd::kNodeFields * width_,
        .holding = static_cast<float>(holding_us),
        .leak_drive = static_cast<float>(-start.leak_na[node] - start.leak_us[node] * origin_mv),
        .resistance = static_cast<float>(resistance),
        .share = static_cast<float>(link_us * resistance)};
  }
}

}  // namespace avisim
