package v1alpha1

// These annotations on a Device hold for as long as they are there, whatever their value.
const (
	// PauseAnnotation has Belay leave the device alone. Its value may say why.
	PauseAnnotation = "netconf.belay.dev/pause"
	// SkipAnnotation has ConfigRollouts go on without the device, which keeps the
	// configuration that it has.
	SkipAnnotation = "netconf.belay.dev/skip"
)

// ConditionPaused is present, on all three kinds, while Belay leaves a device alone.
// Its reason is ReasonDevicePaused or ReasonSuspended.
const ConditionPaused = "Paused"
