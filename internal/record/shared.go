package record

import "slices"

// Shared identifies a change that has several members.
type Shared struct {
	ID string `json:"id"`
	// Members are names of DeviceConfigs. The record of the first decides the change.
	Members []string `json:"members"`
}

// Others returns all members but one, in the order of their names. It accepts a nil receiver.
func (s *Shared) Others(name string) []string {
	if s == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Sorted(slices.Values(s.Members)), func(member string) bool { return member == name })
}

// Decision is how a shared change ended, without what differs between its members.
type Decision struct {
	Shared

	End Entry `json:"end"`
}

// IsPartOf reports whether an attempt, which may be nil, belongs to a shared change.
func (a *Attempt) IsPartOf(id string) bool { return a != nil && a.Shared != nil && a.Shared.ID == id }
