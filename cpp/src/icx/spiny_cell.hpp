#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace avisim {

/// The barn owl ICx cell of Gorman et al. (2021), after the reconstruction of Sanculi et al.
/// (2020). It is the one definition behind the hoc template and Python. Sizes are in µm.
struct SpinyCell {
  double soma_length = 15;
  double soma_diam = 20;
  std::uint32_t n_dendrites = 5;
  double dendrite_length = 100;
  double dendrite_diam = 5;
  /// On the dendrites, and on the soma.
  std::uint32_t n_spines = 30;
  std::uint32_t n_soma_spines = 10;
  double spine_length = 20;
  double spine_diam = 0.5;
  /// Each spine's length and diameter vary evenly within this fraction.
  double jitter = 0.1;
  std::uint64_t seed = 0;

  /// S/cm², for each region that has none of its own.
  double g_pas = 0.004;
  std::optional<double> g_pas_soma;
  std::optional<double> g_pas_dendrite;
  std::optional<double> g_pas_spine;
  /// mV, Ω cm and µF/cm².
  double e_pas = -65;
  double ra = 35.4;
  double cm = 1;

  struct Cylinder {
    std::size_t parent;
    double parent_x;
    double length;
    double diam;
    double g_pas;
  };

  void validate() const;
  /// The soma, the dendrites, their spines, and then the soma's.
  std::vector<Cylinder> cylinders() const;
  /// The length and diameter of spine number `spine`.
  std::pair<double, double> spine_size(std::uint32_t spine) const;
};

template <class Cell, class Visit>
void for_each_spiny_field(Cell& cell, const Visit& visit) {
  visit("soma_length", cell.soma_length);
  visit("soma_diam", cell.soma_diam);
  visit("n_dendrites", cell.n_dendrites);
  visit("dendrite_length", cell.dendrite_length);
  visit("dendrite_diam", cell.dendrite_diam);
  visit("n_spines", cell.n_spines);
  visit("n_soma_spines", cell.n_soma_spines);
  visit("spine_length", cell.spine_length);
  visit("spine_diam", cell.spine_diam);
  visit("jitter", cell.jitter);
  visit("seed", cell.seed);
  visit("g_pas", cell.g_pas);
  visit("g_pas_soma", cell.g_pas_soma);
  visit("g_pas_dendrite", cell.g_pas_dendrite);
  visit("g_pas_spine", cell.g_pas_spine);
  visit("e_pas", cell.e_pas);
  visit("ra", cell.ra);
  visit("cm", cell.cm);
}

}  // namespace avisim
