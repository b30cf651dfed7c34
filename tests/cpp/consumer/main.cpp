// Prints the spike times of a tonic cell under a 50 pA step.

#include <avisim/engines/simulate.hpp>
#include <iostream>

int main() {
  const avisim::Trials trials{
      .cells = {avisim::CMCell::tonic()},
      .cell_of_trial = {0},
      .current_pa = [](std::size_t) { return std::vector<double>{50}; },
      .frame_ms = 200,
  };
  const auto results = avisim::simulate_fast(trials);
  for (const double time_ms : results[0].spikes_ms) {
    std::cout << time_ms << '\n';
  }
}
