#pragma once

#include <queue>

#include "engines/lanes.hpp"

namespace avisim {

/// Brings the spikes of all lanes to their synapses, each at its exact time within a step.
class Events {
 public:
  Events(const CellLayout& layout, Lanes& lanes);

  /// `spikes_ms` has a train for each connection.
  void start_trial(std::size_t lane, const Start& start,
                   const std::vector<std::vector<double>>& spikes_ms);
  /// When the lane's next event is due, which is infinity if none is.
  double next_ms(std::size_t lane) const;
  /// Says what the lane's next step covers.
  void plan(std::size_t lane, double begin_ms, double end_ms);
  /// Delivers what is due in the planned steps.
  void deliver();

 private:
  struct Event {
    double time_ms;
    std::uint32_t connection;
    double flag;

    bool operator>(const Event& other) const {
      return time_ms != other.time_ms ? time_ms > other.time_ms : connection > other.connection;
    }
  };
  struct Queue {
    /// In the order of their times.
    std::vector<Event> spikes;
    std::size_t next = 0;
    std::priority_queue<Event, std::vector<Event>, std::greater<>> sent;
    std::vector<double> arguments;
    double begin_ms = 0, end_ms = 0;

    const Event* first() const;
  };
  /// Where a connection's synapse keeps its values.
  struct Target {
    std::size_t group, node, synapse, first_argument;
    /// In `addresses_`: its states, its shared values and its fixed ones.
    std::size_t first_address;
  };
  struct Due {
    Event event;
    std::size_t lane;
  };

  bool take_due(std::size_t lane);
  void receive(std::size_t group_index);

  Lanes& lanes_;
  bool first_order_;
  std::vector<Target> targets_;
  std::vector<float*> addresses_;
  std::vector<Queue> queues_;
  /// For each group, the events that it will receive together, no two at one synapse of a lane.
  std::vector<std::vector<Due>> due_;
  /// For each synapse in each lane, the last round in which it had an event.
  std::vector<std::size_t> busy_in_;
  std::size_t round_ = 0;
};

}  // namespace avisim
