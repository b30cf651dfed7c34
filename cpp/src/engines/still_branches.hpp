#pragma once

#include "engines/start.hpp"

namespace avisim {

/// The first nodes of a layout, where they lie on branches that have only a leak, and that nothing
/// feeds or records. With one variant and a fixed step, their elimination is the same in every lane
/// and step. It is then done once, and a step reads a fifth of the memory for them.
class StillBranches {
 public:
  /// There are none without a `step_ms`.
  StillBranches(const CellLayout& layout, std::optional<double> step_ms, std::size_t width);

  std::size_t size() const { return nodes_.size(); }
  const simd::StillNode* nodes() const { return nodes_.data(); }
  float* fields() { return fields_.data(); }
  /// What they add to the conductance to ground of a later node.
  double shunt_us(std::size_t node) const { return shunts_us_.empty() ? 0 : shunts_us_[node]; }

  /// `later_fields` are those of all nodes, as the kernel has them.
  void load(std::size_t lane, const Start& start, double origin_mv, float* later_fields);

 private:
  void eliminate(const Start& start, double origin_mv, float* later_fields);

  std::optional<double> step_ms_;
  std::size_t width_;
  std::vector<simd::StillNode> nodes_;
  AlignedVector<float> fields_;
  std::vector<double> shunts_us_;
};

}  // namespace avisim
