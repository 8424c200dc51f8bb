package record

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/belay-netconf/belay/api/v1alpha1"
)

// A ConfigRollout's earlier specs are in a Secret, since a spec may hold passwords
// that have since been taken out of it.
const (
	// RolloutType is the Secret's type.
	RolloutType = "netconf.belay.dev/history"
	// RolloutKey holds RolloutSpecs as gzipped JSON.
	RolloutKey = "specs-v1.json.gz"
)

// RolloutSecretName names the Secret that holds a ConfigRollout's RolloutSpecs.
func RolloutSecretName(rollout string) string { return fitName("belay-history-" + rollout) }

// RolloutSpec is what a ConfigRollout's spec was at one revision.
type RolloutSpec struct {
	Revision string `json:"revision"`
	// Confirmed says that a run of this revision was completed.
	Confirmed bool                       `json:"confirmed,omitempty"`
	Spec      v1alpha1.ConfigRolloutSpec `json:"spec"`
}

// RolloutSpecs are newest first.
type RolloutSpecs []RolloutSpec

// With puts a spec first. Past limit it keeps only the last two that were
// confirmed, so that there is always one to go back to.
func (specs RolloutSpecs) With(spec RolloutSpec, limit int) RolloutSpecs {
	kept, confirmed := RolloutSpecs{spec}, 0
	if spec.Confirmed {
		confirmed++
	}
	for _, earlier := range specs {
		switch {
		case earlier.Revision == spec.Revision:
			kept[0].Confirmed = spec.Confirmed || earlier.Confirmed
		case earlier.Confirmed && (confirmed < 2 || len(kept) < limit):
			kept, confirmed = append(kept, earlier), confirmed+1
		case len(kept) < limit:
			kept = append(kept, earlier)
		}
	}
	return kept
}

// Encode gives up specs, oldest first, until the rest fit in a Secret.
func (specs RolloutSpecs) Encode() ([]byte, error) {
	for {
		data, err := compress(specs)
		if err != nil || len(data) <= MaxStored {
			return data, err
		}
		specs = slices.Clip(specs[:len(specs)-1])
	}
}

// DecodeRolloutSpecs undoes Encode.
func DecodeRolloutSpecs(data []byte) (RolloutSpecs, error) {
	var specs RolloutSpecs
	text, err := inflate(data)
	if err == nil {
		err = json.Unmarshal(text, &specs)
	}
	if err != nil {
		return nil, fmt.Errorf("the earlier specs are damaged: %w", err)
	}
	return specs, nil
}
