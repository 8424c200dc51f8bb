package snapshot

// ModelKey asks for a page of the device's YANG, and not for its configuration. It holds a Position as JSON.
const ModelKey = "model"

// Position is where a page starts. All modules together, and even one, can be too large for a Secret.
type Position struct {
	Module int `json:"module"`
	Offset int `json:"offset"` // in the module's text
}

// Model is one page of what it takes to imitate a device.
type Model struct {
	// Dialect and Disable are values for the flags of netconfd serve.
	Dialect string   `json:"dialect,omitempty"`
	Disable []string `json:"disable,omitempty"`
	Modules []Module `json:"modules,omitempty"`
	// Listing is the same on all pages, unless the device's modules have changed meanwhile.
	Listing string    `json:"listing"`
	Next    *Position `json:"next,omitempty"`
}

// Module is a module, or the next part of its text.
type Module struct {
	Name     string `json:"name"`
	Revision string `json:"revision,omitempty"`
	// Text is empty if the device does not give it.
	Text       string `json:"text,omitempty"`
	ImportOnly bool   `json:"importOnly,omitempty"`
	// Features are those that are on, or nil if the device does not say.
	Features []string `json:"features"`
}
