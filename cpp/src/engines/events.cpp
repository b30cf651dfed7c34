#include "engines/events.hpp"

#include <algorithm>
#include <numeric>

#include "core/require.hpp"

namespace avisim {
namespace {

/// The inputs of `Group::receive` before the states.
enum FirstInput : std::uint8_t { kVoltage, kTime, kOffset, kFlag, kFirstInputs };
/// Far more than transmitter pulses need. A synapse that sends itself more never lets time pass.
constexpr std::size_t kMostRoundsAStep = 1'000'000;

}  // namespace

Events::Events(const CellLayout& layout, Lanes& lanes)
    : lanes_(lanes),
      first_order_(layout.options.first_order),
      queues_(lanes.width()),
      due_(lanes.groups.size()),
      busy_in_(layout.cell.synapses.size() * lanes.width()) {
  std::size_t n_arguments = 0;
  for (const auto& [index, place] : layout.place_of_connection) {
    const Group& group = lanes.groups[index];
    const auto [node, segment, synapse] = group.places[place];
    targets_.push_back({index, node, synapse, n_arguments, addresses_.size()});
    n_arguments += group.n_arguments;
    for (const Operand operand : group.state_registers) {
      addresses_.push_back(lanes.at(index, operand, place));
    }
    for (const Group::Shared& shared : group.shared) {
      if (shared.kind == simd::Transfer::Kind::read) {
        addresses_.push_back(lanes.shared_at(shared.name, node));
      }
    }
    for (const std::size_t fixed : group.receive.fixed) {
      addresses_.push_back(lanes.at(index, group.fixed_registers.at(fixed), place));
    }
  }
}

void Events::start_trial(std::size_t lane, const Start& start,
                         const std::vector<std::vector<double>>& spikes_ms) {
  require(spikes_ms.size() == targets_.size(), "there are ", spikes_ms.size(), " trains for ",
          targets_.size(), " connections; give one for each");
  Queue& queue = queues_[lane];
  queue.next = 0;
  queue.sent = {};
  queue.arguments.clear();
  std::size_t n_spikes = 0;
  double last_ms = 1;
  for (std::size_t i = 0; i < targets_.size(); ++i) {
    queue.arguments.insert(queue.arguments.end(), start.arguments[i].begin(),
                           start.arguments[i].end());
    n_spikes += spikes_ms[i].size();
    for (const double time_ms : spikes_ms[i]) {
      if (!(time_ms >= 0 && time_ms < HUGE_VAL)) {
        require_non_negative("an input spike's time (ms)", time_ms);
      }
      last_ms = std::max(last_ms, time_ms);
    }
  }
  // Bins of about one spike each make the sort several times as fast.
  const double bins_per_ms = static_cast<double>(n_spikes) / last_ms;
  const auto bin_of = [&](double time_ms) {
    return static_cast<std::size_t>(time_ms * bins_per_ms);
  };
  std::vector<std::size_t> ends(n_spikes + 2);
  for (const std::vector<double>& train : spikes_ms) {
    std::ranges::for_each(train, [&](double time_ms) { ++ends[bin_of(time_ms) + 1]; });
  }
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  queue.spikes.resize(n_spikes);
  for (std::uint32_t i = 0; i < targets_.size(); ++i) {
    for (const double time_ms : spikes_ms[i]) {
      queue.spikes[ends[bin_of(time_ms)]++] = {time_ms, i, 0};
    }
  }
  Event* first = queue.spikes.data();
  for (const std::size_t end : ends) {
    Event* const last = queue.spikes.data() + end;
    if (last - first > 1) {
      std::sort(first, last, [](const Event& a, const Event& b) { return b > a; });
    }
    first = last;
  }
}

const Events::Event* Events::Queue::first() const {
  const Event* spike = next < spikes.size() ? &spikes[next] : nullptr;
  return sent.empty() || (spike != nullptr && spike->time_ms <= sent.top().time_ms) ? spike
                                                                                    : &sent.top();
}

double Events::next_ms(std::size_t lane) const {
  const Event* event = queues_[lane].first();
  return event != nullptr ? event->time_ms : HUGE_VAL;
}

void Events::plan(std::size_t lane, double begin_ms, double end_ms) {
  // NEURON delivers an event before the first step whose middle is not earlier.
  const double early_ms = first_order_ ? (0.5 - 1e-9) * (end_ms - begin_ms) : 0;
  queues_[lane].begin_ms = begin_ms - early_ms;
  queues_[lane].end_ms = end_ms - early_ms;
}

void Events::deliver() {
  const std::size_t last_round = round_ + kMostRoundsAStep;
  for (bool any = !targets_.empty(); any;) {
    any = false;
    if (++round_ > last_round) {
      throw InputError("a synapse sends itself events without end; give its net_send a delay");
    }
    for (std::size_t lane = 0; lane < queues_.size(); ++lane) {
      any = take_due(lane) || any;
    }
    for (std::size_t group = 0; group < due_.size(); ++group) {
      if (!due_[group].empty()) {
        receive(group);
      }
    }
  }
}

bool Events::take_due(std::size_t lane) {
  Queue& queue = queues_[lane];
  bool any = false;
  for (const Event* event = queue.first(); event != nullptr && event->time_ms < queue.end_ms;
       event = queue.first()) {
    const Target& target = targets_[event->connection];
    if (std::exchange(busy_in_[target.synapse * queues_.size() + lane], round_) == round_) {
      break;
    }
    any = true;
    due_[target.group].push_back({*event, lane});
    if (!queue.sent.empty() && event == &queue.sent.top()) {
      queue.sent.pop();
    } else {
      ++queue.next;
    }
  }
  return any;
}

void Events::receive(std::size_t group_index) {
  Group& group = lanes_.groups[group_index];
  Evaluator& evaluator = group.receive.evaluator;
  const std::size_t n_states = group.n_states(), n_arguments = group.n_arguments;
  const std::size_t n_read = evaluator.n_inputs() - kFirstInputs - n_arguments;
  const std::size_t stride = evaluator.capacity();
  const bool is_rounded = first_order_ && !group.first_mechanism->keeps_event_times;
  for (std::span<const Due> left = due_[group_index]; !left.empty();) {
    const std::span<const Due> batch = left.first(std::min(left.size(), stride));
    left = left.subspan(batch.size());
    for (std::size_t i = 0; i < batch.size(); ++i) {
      const auto& [event, lane] = batch[i];
      const Queue& queue = queues_[lane];
      const Target& target = targets_[event.connection];
      double* input = evaluator.input(0) + i;
      input[kVoltage * stride] = lanes_.voltage_mv(target.node, lane);
      input[kTime * stride] = event.time_ms;
      input[kOffset * stride] = (is_rounded ? queue.end_ms : event.time_ms) - queue.begin_ms;
      input[kFlag * stride] = event.flag;
      input += kFirstInputs * stride;
      for (std::size_t k = 0; k < n_arguments; ++k, input += stride) {
        *input = queue.arguments[target.first_argument + k];
      }
      for (std::size_t k = 0; k < n_read; ++k, input += stride) {
        *input = addresses_[target.first_address + k][lane];
      }
    }
    evaluator.run(batch.size());
    for (std::size_t i = 0; i < batch.size(); ++i) {
      const auto& [event, lane] = batch[i];
      Queue& queue = queues_[lane];
      const Target& target = targets_[event.connection];
      std::size_t output = 0;
      const auto next = [&] { return evaluator.output(output++)[i]; };
      for (std::size_t k = 0; k < n_states; ++k) {
        addresses_[target.first_address + k][lane] = static_cast<float>(next());
      }
      for (std::size_t k = 0; k < n_arguments; ++k) {
        queue.arguments[target.first_argument + k] = next();
      }
      for (std::size_t k = 0; k < group.n_self_events; ++k) {
        const double happens = next(), delay_ms = next(), flag = next();
        if (happens != 0) {
          if (!(delay_ms >= 0)) {
            require_non_negative("the delay of a synapse's net_send (ms)", delay_ms);
          }
          queue.sent.push({event.time_ms + delay_ms, event.connection, flag});
        }
      }
    }
  }
  due_[group_index].clear();
}

}  // namespace avisim
