: Refuses a setting at finitialize or during a run.

VERBATIM
extern int nrn_inthread_;
extern int stoprun;
static thread_local bool avi_is_main_thread = false;
[[maybe_unused]] static const bool avi_is_loaded = (avi_is_main_thread = true);

// A hoc error among running threads would abort the process, so there the run is only stopped.
static bool avi_refuse(Datum* slots, const char* name, double value, const char* cure) {
    const auto* point = slots[1].get<Point_process*>();
    char message[400];
    snprintf(message, sizeof message, "%s[%d].%s is %g; %s", point->ob->ctemplate->sym->name,
                  point->ob->index, name, value, cure);
    if (nrn_nthread == 1 || (avi_is_main_thread && !nrn_inthread_)) {
        if (point->_vnt) {
            // CVODE clears this after each evaluation, and an error would skip that.
            static_cast<NrnThread*>(point->_vnt)->_vcv = nullptr;
        }
        hoc_execerror("avisim:", message);
    }
    if (!stoprun) {
        fprintf(stderr, "avisim: the run is stopped: %s\n", message);
    }
    stoprun = 1;
    return false;
}

#define AVI_REQUIRE(holds, variable, cure) ((holds) || avi_refuse(_ppvar, #variable, variable, cure))
ENDVERBATIM
