#include "engines/lanes.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace avisim {
namespace {

/// Tables are built anew for each variant's kinetics, so they start out no wider than most need.
constexpr std::size_t kFirstReachMv = 128;
constexpr std::size_t kWidestReachMv = 8192;
/// The kernel looks a little ahead of the voltages that it has had.
constexpr double kMarginMv = 16;

std::uint32_t narrow(std::size_t index) { return static_cast<std::uint32_t>(index); }

}  // namespace

Lanes::Lanes(const CellLayout& layout, const CellTrials& trials, std::optional<double> only_step_ms)
    : groups(layout.groups),
      layout_(layout),
      trials_(trials),
      still_(layout, trials.variants.size() == 1 ? only_step_ms : std::nullopt, width_) {
  lay_out_nodes();
  std::ranges::for_each(groups, [&](const Group& group) { lay_out(group); });
  state.n_nodes = layout.n_nodes();
  state.n_groups = lane_groups_.size();
  state.soma = layout.node_at(layout.cell.soma);
  state.fields = fields_.data();
  state.nodes = nodes_.data();
  state.n_still = still_.size();
  state.still_nodes = still_.nodes();
  state.still_fields = still_.fields();
  state.later = later_.data();
  state.link_us = link_us_.data();
  state.share = share_.data();
  state.fills = fills_.data();
  state.groups = lane_groups_.data();
  state.rows_per_mv = static_cast<float>(layout.options.rows_per_mv);
  state.has_loops = later_.size() != nodes_.size();
  state.first_order = layout.options.first_order;
}

void Lanes::lay_out_nodes() {
  const Elimination& order = layout_.order;
  for (const Elimination::Step& step : order.steps) {
    nodes_.push_back({narrow(step.links_end), narrow(step.fills_end), 0});
  }
  std::ranges::for_each(order.links, [&](auto& link) { later_.push_back(narrow(link.later)); });
  later_.push_back(narrow(nodes_.size()));
  ++nodes_.back().links_end;
  for (const auto& [first, second, target] : order.fills) {
    fills_.push_back({narrow(first), narrow(second), narrow(target)});
  }
  // A passive branch forgets the errors of a long step, unless they reach the soma or a channel.
  nodes_[layout_.node_at(layout_.cell.soma)].paces = 1;
  for (const Group& group : groups) {
    for (const Group::Place& place : group.places) {
      nodes_[place.node].paces = group.tables.empty() ? nodes_[place.node].paces : 1;
    }
  }
  fields_.resize((nodes_.size() + 1) * simd::kNodeFields * width_);
  link_us_.resize(later_.size() * width_);
  share_.resize(link_us_.size());
}

void Lanes::lay_out(const Group& group) {
  GroupMemory& memory = memory_.emplace_back();
  if (group.is_leak) {
    return;
  }
  const std::size_t n_places = group.places.size();
  const std::size_t register_floats = simd::kBlockVectors * width_;
  const std::size_t block_floats = group.n_own_registers * register_floats;
  std::ranges::transform(group.places, std::back_inserter(memory.nodes), &Group::Place::node);
  memory.own.resize((n_places + simd::kBlockVectors - 1) / simd::kBlockVectors * block_floats + 1);
  memory.shared.resize(group.program.n_shared * register_floats);
  for (const auto& [operand, value] : group.program.constants) {
    std::fill_n(at(memory_.size() - 1, operand, 0), register_floats, static_cast<float>(value));
  }
  for (const Group::TablePlan& plan : group.tables) {
    memory.tables.emplace_back((plan.lookup.per_place ? n_places : 1) * width_);
    memory.lookups.push_back(plan.lookup);
    memory.lookups.back().tables = memory.tables.back().data();
  }
  for (const auto& [name, kind, operand] : group.shared) {
    memory.transfers.push_back({kind, operand, shared_at(name, 0)});
  }
  lane_groups_.push_back({n_places, memory.nodes.data(), memory.shared.data(), memory.own.data(),
                          block_floats, memory.lookups.data(), memory.lookups.size(),
                          group.program.view(), memory.transfers.data(), memory.transfers.size(),
                          group.shunt, group.drive});
}

float* Lanes::at(std::size_t group, Operand operand, std::size_t place) {
  const bool is_own = operand % 2 == 1;
  const std::size_t before =
      is_own ? place / simd::kBlockVectors * groups[group].n_own_registers : 0;
  return (is_own ? memory_[group].own : memory_[group].shared).data() +
         ((before + operand / 2) * simd::kBlockVectors + place % simd::kBlockVectors) * width_;
}

float* Lanes::shared_at(const std::string& name, std::size_t node) {
  return shared_.try_emplace(name, layout_.n_nodes() * width_).first->second.data() + node * width_;
}

const Start& Lanes::load(std::size_t lane, std::size_t variant) {
  if (variant != last_variant_) {
    last_.start = std::make_shared<const Start>(layout_, groups, trials_, variant);
    last_.tables = std::make_shared<const Tables>(tables_for(*last_.start, kFirstReachMv));
    last_variant_ = variant;
  }
  const Start& start = *(loaded_[lane].start = last_.start);
  point_to_tables(lane, last_.tables, kFirstReachMv);
  const double origin_mv = state.origin_mv[lane] = static_cast<float>(start.v_mv[state.soma]);
  still_.load(lane, start, origin_mv, fields_.data());
  for (std::size_t node = still_.size(); node <= nodes_.size(); ++node) {
    std::array<double, simd::kNodeFields> values{};
    if (node < nodes_.size()) {
      values[simd::kNodeVoltage] = start.v_mv[node] - origin_mv;
      values[simd::kNodeCapacitance] = start.capacitance_nf[node];
      values[simd::kNodeLeakShunt] = start.leak_us[node] + still_.shunt_us(node);
      values[simd::kNodeLeakDrive] = -start.leak_na[node] - start.leak_us[node] * origin_mv;
    }
    for (std::size_t field = 0; field < values.size(); ++field) {
      fields_[(node * simd::kNodeFields + field) * width_ + lane] =
          static_cast<float>(values[field]);
    }
  }
  for (std::size_t link = still_.size(); link < start.circuit.links.size(); ++link) {
    link_us_[link * width_ + lane] = static_cast<float>(start.circuit.links[link].g_us);
  }
  for (auto& [name, values] : shared_) {
    for (std::size_t i = lane; i < values.size(); i += width_) {
      values[i] = 0;
    }
  }
  for (std::size_t group = 0; group < groups.size(); ++group) {
    load_group(group, lane, start.of_groups[group]);
  }
  state.v_min[lane] = state.v_max[lane] = static_cast<float>(start.v_mv[state.soma] - origin_mv);
  return start;
}

void Lanes::load_group(std::size_t index, std::size_t lane, const Start::OfGroup& values) {
  const Group& group = groups[index];
  const std::size_t n = group.places.size();
  const auto fill = [&](Operand operand, const double* of_places) {
    for (std::size_t place = 0; place < (operand % 2 == 1 ? n : std::min(n, simd::kBlockVectors));
         ++place) {
      at(index, operand, place)[lane] = static_cast<float>(of_places[place]);
    }
  };
  for (std::size_t i = 0; i < group.state_registers.size(); ++i) {
    fill(group.state_registers[i], values.states.data() + i * n);
  }
  for (const auto& [i, operand] : group.fixed_registers) {
    fill(operand, values.fixed.data() + i * n);
  }
}

Lanes::Tables Lanes::tables_for(const Start& start, std::size_t reach_mv) {
  std::erase_if(built_, [](const auto& entry) { return entry.second.expired(); });
  const std::size_t rows_per_mv = layout_.options.rows_per_mv;
  Tables tables;
  for (std::size_t index = 0; index < groups.size(); ++index) {
    const std::size_t n = groups[index].places.size();
    for (std::size_t number = 0; number < groups[index].tables.size(); ++number) {
      auto& [columns, lookup] = groups[index].tables[number];
      const Table::Shape shape{lookup.n_quads * simd::kQuadColumns, 2 * lookup.n_gates, rows_per_mv,
                               reach_mv * rows_per_mv};
      for (std::size_t place = 0; place < (lookup.per_place ? n : 1); ++place) {
        std::vector<double> key = {static_cast<double>(index), static_cast<double>(number),
                                   static_cast<double>(reach_mv)};
        for (const std::size_t i : columns.fixed) {
          // A NaN, as in a branch that is not taken, cannot be ordered.
          const double value = start.of_groups[index].fixed[i * n + place];
          key.push_back(std::isnan(value) ? -HUGE_VAL : value);
        }
        std::weak_ptr<const Table>& known = built_[key];
        if (!tables.emplace_back(known.lock())) {
          known = tables.back() = std::make_shared<const Table>(
              columns.evaluator, std::span(key).last(columns.fixed.size()), shape);
        }
      }
    }
  }
  return tables;
}

void Lanes::point_to_tables(std::size_t lane, std::shared_ptr<const Tables> tables,
                            std::size_t reach_mv) {
  auto next = tables->begin();
  for (GroupMemory& memory : memory_) {
    for (std::vector<const float*>& pointers : memory.tables) {
      for (std::size_t i = lane; i < pointers.size(); i += width_) {
        pointers[i] = (*next++)->row_of_zero();
      }
    }
  }
  state.reach_rows[lane] =
      tables->empty() ? HUGE_VALF : static_cast<float>(reach_mv) * state.rows_per_mv;
  loaded_[lane].tables = std::move(tables);
}

bool Lanes::cover_voltages(std::size_t lane) {
  const double needed_mv = kMarginMv + std::max(-state.v_min[lane] - state.origin_mv[lane],
                                                state.v_max[lane] + state.origin_mv[lane]);
  if (needed_mv * state.rows_per_mv <= state.reach_rows[lane]) {
    return true;
  }
  if (!(needed_mv <= kWidestReachMv)) {
    return false;
  }
  const std::size_t reach_mv = std::bit_ceil(static_cast<std::size_t>(std::ceil(needed_mv)));
  point_to_tables(lane, std::make_shared<const Tables>(tables_for(*loaded_[lane].start, reach_mv)),
                  reach_mv);
  return true;
}

}  // namespace avisim
