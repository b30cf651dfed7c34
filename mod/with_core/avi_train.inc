: The events of a spike source. The mechanism has start, seed, id and trial, and defines:
:   prepare()      what it does first at finitialize
:   is_valid()     whether its own settings can be used; it refuses them otherwise
:   settings_sum() a number that changes with those settings
:   rewind()       goes back to the beginning of a train
:   interval()     the time to the next spike, or `never`
:   resume()       the same, after the sound has changed
:
: An event cannot be taken back, so its flag is a ticket, and one with an old ticket is ignored.
: SaveState.restore(1) replaces our variables but leaves the events that finitialize sent. Those have
: negative tickets, which say enough for the train to begin again from them.

CONSTANT {
    : Later than this, rounding could make time stand still.
    never = 1e12 (ms)
    sound_changed = 2
}

ASSIGNED {
    is_on
    onset (ms)
    seen_start (ms)
    : The spikes of this train, and the random numbers that all trains have used.
    n_sent
    n_drawn
    : The next spike.
    wait (ms)
    due (ms)
    ticket
    : When the spike from finitialize would have come, if it has been called off.
    called_off (ms)
}

INCLUDE "avi_refuse.inc"

VERBATIM
extern int nrnmpi_myid;
extern int nrnmpi_numprocs;

// Ranks take turns, so that none repeats the spikes of another.
static double avi_next_id() {
    static double n_made = 0;
    return nrnmpi_myid + nrnmpi_numprocs * n_made++;
}

// The spike that is on its way came from the old sound. Between runs, finitialize drops this event.
// The slot of a source's events comes after those of its area, its point and its pointers.
[[maybe_unused]] static void avi_sound_changed(Datum* slots, int event_slot) {
    auto* point = slots[1].get<Point_process*>();
    // A source has no thread before the first run, or after the threads have been made anew.
    for (int k = 0; k < nrn_nthread; ++k) {
        if (point->_vnt == nrn_threads + k) {
            nrn_net_send(slots + event_slot, nullptr, point, nrn_threads[k]._t, sound_changed);
        }
    }
}

#define AVI_REQUIRE_WHOLE(variable, bits) \
    ((std::fabs(variable) < 0x1p##bits && variable == std::floor(variable)) || \
     avi_refuse(_ppvar, #variable, variable, "give a whole number below 2^" #bits))
ENDVERBATIM

INITIAL {
    prepare()
    n_drawn = 0
    called_off = -never
    follow_start()
    ticket = first_ticket()
    if (is_on) {
        net_send(wait, ticket)
    }
}

NET_RECEIVE(weight) {
    LOCAL planned
    planned = 0
    if (flag == 0) {
        if (weight < 0) {
            call_off()
            onset = never
        } else if (weight > 0 && !is_on) {
            call_off()
            begin(t)
            planned = 1
        }
    } else if (flag == sound_changed) {
        call_off()
        if (start != seen_start) {
            follow_start()
        }
        if (onset >= t) {
            begin(onset)
        } else if (can_run()) {
            plan(resume())
        }
        planned = 1
    } else if (is_awaited(flag)) {
        if (start == seen_start) {
            net_event(t)
            pass_spike()
        } else {
            follow_late_start()
        }
        if (flag < 0 && t == 0 && n_sent == 1) {
            : This is still within finitialize.
            ticket = first_ticket() - 1
        } else if (flag < 0) {
            ticket = sound_changed + 1
        }
        planned = 1
    }
    if (planned && is_on) {
        net_send(wait, ticket)
    }
VERBATIM
    // NEURON would refuse the next event if t were set back.
    _tsav = -1e20;
ENDVERBATIM
}

PROCEDURE plan(delay (ms)) {
    wait = delay
    due = t + wait
    is_on = delay < never && due < never
}

PROCEDURE begin(when (ms)) {
    onset = when
    n_sent = 0
    is_on = 0
    rewind()
    if (can_run()) {
        if (when > t) {
            plan(when - t + interval())
        } else {
            plan(interval())
        }
    }
}

PROCEDURE pass_spike() {
    n_sent = n_sent + 1
    n_drawn = n_drawn + 1
    is_on = 0
    if (can_run()) {
        plan(interval())
    }
}

PROCEDURE call_off() {
    if (is_on && t > onset) {
        : That the spike has not come yet says something about its random number.
        n_drawn = n_drawn + 1
    }
    if (ticket < 0) {
        if (is_on) {
            called_off = due
        }
        ticket = sound_changed
    }
    : A SaveState file keeps six digits of a flag.
    ticket = sound_changed + 1 + fmod(ticket - sound_changed, 900000)
    is_on = 0
}

PROCEDURE follow_start() {
    seen_start = start
    if (start < 0) {
        begin(never)
    } else {
        begin(start)
    }
}

: A change of start shows only when the next spike is due.
PROCEDURE follow_late_start() {
    is_on = 0
VERBATIM
    if (!AVI_REQUIRE(start < 0 || start >= t, start, "it was changed during the run, and that time "
                     "has passed; call finitialize, or turn the source on through a NetCon")) {
        return 0;
    }
ENDVERBATIM
    follow_start()
}

: Odd, and within six digits. One less stands for the second spike.
FUNCTION first_ticket() {
    first_ticket = -1 - 2 * floor(fmod(fabs(1e6 * (exponential(0) + settings_sum())), 400000))
}

FUNCTION is_awaited(given) {
    LOCAL is_second
    is_awaited = 0
    if (given == ticket && is_on && is_now(due)) {
        is_awaited = 1
    } else if (given < 0 && !is_now(called_off)) {
        is_second = fmod(given, 2) == 0
        if (given + is_second == first_ticket()) {
            n_drawn = 0
            seen_start = start
            begin(t)
            onset = t - wait
            if (is_second) {
                pass_spike()
                onset = 0
            }
            is_awaited = 1
        } else {
VERBATIM
            avi_refuse(_ppvar, "trial", trial, "it or another setting differs from that at "
                       "finitialize; SaveState.restore(1) replaces settings, so set them again after "
                       "it, and give a new sound before finitialize");
ENDVERBATIM
        }
    } else if (given == ticket) {
VERBATIM
        avi_refuse(_ppvar, "start", start, "its state was restored without its events; use "
                   "SaveState.restore(), or call finitialize before restore(1)");
ENDVERBATIM
    }
}

FUNCTION is_now(when (ms)) {
    is_now = fabs((when - t) / 1 (ms)) <= 1e-14 * fabs(t / 1 (ms))
}

FUNCTION can_run() {
VERBATIM
    _lcan_run = AVI_REQUIRE(!std::isnan(start), start, "give a time in ms, or -1 for off") &&
        AVI_REQUIRE_WHOLE(seed, 64) && AVI_REQUIRE_WHOLE(id, 32) && AVI_REQUIRE_WHOLE(trial, 32) &&
        is_valid(_threadargs_);
ENDVERBATIM
}
