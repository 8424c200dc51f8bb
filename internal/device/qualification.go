package device

// Qualification is what was found by trying a device. It corrects the dialect.
type Qualification struct {
	// Trust replaces the dialect's, on the software that was tried.
	Trust      Trust  `json:"trust,omitzero"`
	SoftwareID string `json:"softwareID,omitempty"`
	// TimerFails has the device count as one without confirmed commit, whatever its software.
	TimerFails bool `json:"timerFails,omitempty"`
}

func (s *Session) heed(q *Qualification) {
	if q == nil {
		return
	}
	if q.SoftwareID == s.capabilities.SoftwareID() {
		corrected := *s.dialect
		corrected.Trust = q.Trust
		s.dialect = &corrected
	}
	if q.TimerFails {
		s.capabilities.ConfirmedCommit10, s.capabilities.ConfirmedCommit11, s.timerFails = false, false, true
	}
}

// TimerFails reports whether a qualification is why the device counts as one without confirmed commit.
func (s *Session) TimerFails() bool { return s.timerFails }
