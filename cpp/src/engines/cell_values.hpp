#pragma once

#include <map>
#include <span>

#include "avisim/cells/cable_cell.hpp"
#include "cable/network.hpp"

namespace avisim {

/// The values that a mechanism and its ions have where a cell gives none.
std::map<std::string, double> usual_values(const Mechanism& mechanism);

/// Every named value of a cell, with the defaults filled in.
class CellValues {
 public:
  CellValues(const CableCell& cell, const Network& network);
  /// The same after some changes. The original must outlive it.
  CellValues(const CellValues& original, std::span<const Change> changes);

  /// One value, or one for every segment or synapse.
  const std::vector<double>& operator[](const std::string& name) const;
  double at(const std::string& name, std::size_t place) const {
    const std::vector<double>& values = (*this)[name];
    return values[values.size() == 1 ? 0 : place];
  }
  bool is_changed(const std::string& name) const { return original_ && values_.contains(name); }

  static bool is_of_synapses(const std::string& name) { return name.find('.') != name.npos; }

 private:
  std::size_t n_places(const std::string& name) const {
    return is_of_synapses(name) ? n_synapses_ : n_segments_;
  }
  void add_defaults(const Mechanism& mechanism);
  void apply(const Change& change);

  const CellValues* original_ = nullptr;
  std::size_t n_segments_, n_synapses_;
  std::map<std::string, std::vector<double>> values_;
};

}  // namespace avisim
