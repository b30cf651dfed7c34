#pragma once

#include <deque>
#include <numbers>

#include "engines/still_branches.hpp"

namespace avisim {

/// One thread's memory for the cable kernel, with a variant of the cell in each lane.
class Lanes {
 public:
  /// `only_step_ms` promises that all steps are of the first order, and of that length.
  Lanes(const CellLayout& layout, const CellTrials& trials, std::optional<double> only_step_ms);
  Lanes(const Lanes&) = delete;
  Lanes& operator=(const Lanes&) = delete;

  /// Puts a variant into a lane, as it starts.
  const Start& load(std::size_t lane, std::size_t variant);
  /// Makes the lane's tables reach well past the voltages that it has had. Returns whether they
  /// can.
  bool cover_voltages(std::size_t lane);
  void step() { kernels_.step_cable(state); }

  std::size_t width() const { return width_; }
  double voltage_mv(std::size_t node, std::size_t lane) const {
    return static_cast<double>(fields_[node * simd::kNodeFields * width_ + lane]) +
           state.origin_mv[lane];
  }
  /// The mean over the last second-order step, as its two stages weigh it, from the lane's origin.
  double mean_above_origin_mv(std::size_t node, std::size_t lane) const {
    const float* fields = &fields_[node * simd::kNodeFields * width_ + lane];
    return fields[0] - fields[simd::kNodeStage * width_] / std::numbers::sqrt2;
  }
  /// Where lane 0 of a register is, for one of a group's places.
  float* at(std::size_t group, Operand operand, std::size_t place);
  /// The same for a value that is shared through a node.
  float* shared_at(const std::string& name, std::size_t node);

  simd::CableLanes state{};
  std::vector<Group> groups;

 private:
  using Tables = std::vector<std::shared_ptr<const Table>>;
  struct GroupMemory {
    std::vector<std::uint32_t> nodes;
    AlignedVector<float> shared, own;
    std::vector<simd::Lookup> lookups;
    std::vector<std::vector<const float*>> tables;
    std::vector<simd::Transfer> transfers;
  };
  /// A lane keeps these alive.
  struct Loaded {
    std::shared_ptr<const Start> start;
    std::shared_ptr<const Tables> tables;
  };

  void lay_out_nodes();
  void lay_out(const Group& group);
  Tables tables_for(const Start& start, std::size_t reach_mv);
  void point_to_tables(std::size_t lane, std::shared_ptr<const Tables> tables,
                       std::size_t reach_mv);
  void load_group(std::size_t index, std::size_t lane, const Start::OfGroup& values);

  const CellLayout& layout_;
  const CellTrials& trials_;
  const simd::Kernels& kernels_ = simd::active_kernels();
  std::size_t width_ = static_cast<std::size_t>(kernels_.float_lanes);
  StillBranches still_;
  AlignedVector<float> fields_, link_us_, share_;
  std::vector<simd::CableNode> nodes_;
  std::vector<std::uint32_t> later_;
  std::vector<simd::CableFill> fills_;
  std::map<std::string, AlignedVector<float>> shared_;
  std::deque<GroupMemory> memory_;
  std::vector<simd::LaneGroup> lane_groups_;
  std::vector<Loaded> loaded_{width_};
  std::optional<std::size_t> last_variant_;
  Loaded last_;
  /// By the group, the table's number in it, its reach and its fixed values.
  std::map<std::vector<double>, std::weak_ptr<const Table>> built_;
};

}  // namespace avisim
